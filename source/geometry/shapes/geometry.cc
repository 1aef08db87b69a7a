#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/shapes/geometry.h>

namespace Interflux::internal
{
  template <int dim>
  Geometry<dim>::Geometry(const Problem<dim>   &problem,
                          const Materials<dim> &materials,
                          const bool            with_edges)
    : whole(outside)
    , exterior(problem.exterior)
  {
    for (unsigned int m = 0; m < materials.size(); ++m)
      owners.push_back(materials.owner(m));
    const auto claim_zones = [&](const unsigned int material,
                                 const PointSet    &set) {
      for (unsigned int k = 0, zone = materials.size() - problem.zones.size();
           k < problem.zones.size();
           ++k, ++zone)
        if (owners[zone] == material)
          whole.claim(
            zone,
            {PointSet::all_of,
             0,
             {set,
              add(problem.zones[k].level_set, materials[zone].section, true)}});
    };
    claim_zones(outside, {PointSet::everything});
    const auto claim = [&](const unsigned int          material,
                           const FunctionPointer<dim> &function,
                           const std::string          &key) {
      const PointSet &set = regions[material] = add(function, key, with_edges);
      if (set.kind == PointSet::negative)
        leaves[set.level_set].is_whole_region = true;
      if (!materials[material].is_void && has_sheet(set))
        throw InputError(
          key,
          "This has a shape of no thickness, which only a void can be. Give it "
          "a thickness, or the conductivity 0 for an electrode or a crack.");
      whole.claim(material, set);
      claim_zones(material, set);
    };
    if (problem.level_set)
      claim(inside, problem.level_set, "Interface/Level set");

    for (const auto &given : problem.regions)
      {
        const unsigned int material = materials.find(given.name, "");
        if (given.level_set)
          claim(
            material, given.level_set, materials[material].section + "/Region");
        if (given.cells.empty())
          continue;
        const PointSet set{PointSet::negative, n_level_sets()};
        leaves.emplace_back().cells = given.cells;
        whole.claim(material, set);
        claim_zones(material, set);
        uses_cells = true;
      }
    for (const auto &given : problem.surfaces)
      add_surface(given, materials);
    for (const NamedSurface &surface : named)
      bordered.push_back(surface.region);
    for (const FunctionPointer<dim> &border : problem.borders)
      bordered.emplace_back(add(border, "Boundary", true))
        .add_level_sets(of_data);
    is_bordered_within =
      has_borders() &&
      (materials.has_void() ||
       (!problem.borders.empty() && !materials.contacts().empty()));
  }

  template <int dim>
  bool Geometry<dim>::has_sheet(const PointSet &set) const
  {
    // A sheet lies behind both of its faces at once. What is left when one is
    // cut out lies before either.
    if (set.kind == PointSet::all_of &&
        std::any_of(
          set.operands.begin(), set.operands.end(), [&](const PointSet &face) {
            return face.kind == PointSet::negative &&
                   leaves[face.level_set].sheet_width() > 0;
          }))
      return true;
    return std::any_of(
      set.operands.begin(), set.operands.end(), [&](const PointSet &operand) {
        return has_sheet(operand);
      });
  }

  template <int dim>
  void Geometry<dim>::add_surface(const typename Problem<dim>::Surface &given,
                                  const Materials<dim> &materials)
  {
    const std::string section = "Surface " + given.name;
    if (given.name.empty() ||
        std::any_of(named.begin(),
                    named.end(),
                    [&](const NamedSurface &other) {
                      return other.name == given.name;
                    }) ||
        std::any_of(materials.used().begin(),
                    materials.used().end(),
                    [&](const unsigned int m) {
                      return materials[m].is_void &&
                             materials[m].name == given.name;
                    }))
      throw InputError(
        section, "Each surface needs a name of its own, which no void has.");
    if (given.region && !given.faces.empty())
      throw InputError(section + "/Faces",
                       "Region gives this surface too. Keep one of the two.");
    if (!given.region && given.faces.empty())
      throw InputError(section, "It has no place. Set Region or Faces.");

    NamedSurface &surface = named.emplace_back(NamedSurface{given.name});
    if (!given.material.empty())
      surface.material = materials.find(given.material, section + "/Material");
    if (given.region)
      {
        surface.region = add(given.region, section + "/Region", true);
        return;
      }

    Layout holders(outside);
    for (const auto &[material, set] : regions)
      if (surface.material == material || regions.count(surface.material) == 0)
        holders.claim(material, set);
    std::vector<const Solid *> solids;
    for (const unsigned int k : holders.level_sets())
      if (leaves[k].solid != nullptr)
        solids.push_back(leaves[k].solid);
    surface.faces = NamedFaces(solids, given.faces, section + "/Faces");
  }

  template <int dim>
  PointSet Geometry<dim>::add(const FunctionPointer<dim> &function,
                              const std::string          &key,
                              const bool                  with_edges)
  {
    using Operation = typename Composite<dim>::Operation;
    if (const auto *composite =
          dynamic_cast<const Composite<dim> *>(function.get());
        composite != nullptr && with_edges)
      {
        PointSet set{composite->operation == Operation::minimum ?
                       PointSet::any_of :
                       PointSet::all_of};
        for (const FunctionPointer<dim> &operand : composite->operands)
          set.operands.push_back(add(operand, key, true));
        return composite->operation == Operation::negative ?
                 set.operands[0].complement() :
                 set;
      }

    const auto [entry, is_new] = numbers.emplace(function.get(), leaves.size());
    if (!is_new)
      return {PointSet::negative, entry->second};
    const auto *solid = dynamic_cast<const Solid *>(function.get());
    leaves.push_back({function,
                      with_edges ?
                        dynamic_cast<const Quadric<dim> *>(function.get()) :
                        nullptr,
                      solid,
                      {},
                      key});
    if (solid != nullptr)
      {
        of_solids.precision = std::max(of_solids.precision, solid->precision);
        of_solids.sagitta = std::max(of_solids.sagitta, solid->largest_sagitta);
        of_solids.faceting_angle =
          std::max(of_solids.faceting_angle, solid->model.faceting_angle);
        if (const double width = solid->model.faceting_width;
            width > 0 &&
            (of_solids.faceting_width == 0 || width < of_solids.faceting_width))
          of_solids.faceting_width = width;
      }
    return {PointSet::negative, entry->second};
  }

  template <int dim>
  Layout Geometry<dim>::within(const Layout     &layout,
                               const Point<dim> &center,
                               const double      radius) const
  {
    // Only a distance tells from one value that it has no zero nearby.
    return layout.simplified([&](const unsigned int k) -> PointSet {
      if (const Coordinates x = coordinates_of(center);
          leaves[k].solid != nullptr &&
          !leaves[k].solid->bounds.grown(radius).meets({x, x}))
        return {PointSet::nothing};
      const double distance =
        leaves[k].quadric != nullptr ? leaves[k].quadric->value(center) : 0;
      return {distance > radius  ? PointSet::nothing :
              distance < -radius ? PointSet::everything :
                                   PointSet::negative,
              k};
    });
  }

  template <int dim>
  PointSet::Substitution Geometry<dim>::signs_at(const Point<dim> &point) const
  {
    return [this, point](const unsigned int k) -> PointSet {
      const bool is_negative =
        leaves[k].solid != nullptr ?
          leaves[k].solid->encloses(coordinates_of(point)) :
          leaves[k].function && leaves[k].value(point) < 0;
      return constant_set(is_negative);
    };
  }

  template <int dim>
  unsigned int Geometry<dim>::material_at(const Point<dim> &point) const
  {
    return owners[whole.simplified(signs_at(point)).material(0)];
  }

  template <int dim>
  unsigned int
  Geometry<dim>::surface_at(const Point<dim>                  &point,
                            const Tensor<1, dim>              &inward,
                            const std::array<unsigned int, 2> &materials) const
  {
    // The end of an exterior stands for infinity, where no surface lies.
    if (exterior && exterior->depth(point) > (1 - 1e-6) * exterior->end)
      return no_index;
    for (unsigned int k = named.size(); k-- > 0;)
      if (const NamedSurface &surface = named[k];
          (surface.material == no_index ||
           surface.material == owners[materials[0]] ||
           surface.material == materials[1]) &&
          (surface.faces.empty() ?
             surface.region.simplified(signs_at(point + inward)).kind ==
               PointSet::everything :
             surface.faces.holds(coordinates_of(point))))
        return k;
    return no_index;
  }

  template <int dim>
  std::vector<std::array<Coordinates, 2>>
  Geometry<dim>::face_borders_near(const AlignedBox &box) const
  {
    std::vector<std::array<Coordinates, 2>> all;
    for (const NamedSurface &surface : named)
      for (const auto &border : surface.faces.borders_near(box))
        all.push_back(border);
    return all;
  }

  template class Geometry<1>;
  template class Geometry<2>;
  template class Geometry<3>;
} // namespace Interflux::internal
