#include <interflux/internal/geometry/shapes/geometry.h>

namespace Interflux::internal
{
  template <int dim>
  Geometry<dim>::Geometry(const Problem<dim>   &problem,
                          const Materials<dim> &materials,
                          const bool            with_edges)
    : whole(outside)
  {
    const auto region = [&](const FunctionPointer<dim> &function,
                            const std::string          &key) {
      PointSet set = add(function, key, with_edges);
      if (set.kind == PointSet::negative)
        leaves[set.level_set].is_whole_region = true;
      return set;
    };
    if (problem.level_set)
      whole.claim(inside, region(problem.level_set, "Interface/Level set"));

    for (const auto &given : problem.regions)
      {
        const unsigned int material = materials.find(given.name, "");
        if (given.level_set)
          whole.claim(
            material,
            region(given.level_set, materials[material].section + "/Region"));
        if (given.cells.empty())
          continue;
        whole.claim(material, {PointSet::negative, n_level_sets()});
        leaves.emplace_back().cells = given.cells;
        uses_cells                  = true;
      }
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
    if (is_new)
      leaves.push_back({function,
                        with_edges ?
                          dynamic_cast<const Quadric<dim> *>(function.get()) :
                          nullptr,
                        {},
                        key});
    return {PointSet::negative, entry->second};
  }

  template <int dim>
  Layout Geometry<dim>::within(const Layout     &layout,
                               const Point<dim> &center,
                               const double      radius) const
  {
    // Only a distance tells from one value that it has no zero nearby.
    return layout.simplified([&](const unsigned int k) -> PointSet {
      const double distance =
        leaves[k].quadric != nullptr ? leaves[k].quadric->value(center) : 0;
      return {distance > radius  ? PointSet::nothing :
              distance < -radius ? PointSet::everything :
                                   PointSet::negative,
              k};
    });
  }

  template <int dim>
  unsigned int Geometry<dim>::material_at(const Point<dim> &point) const
  {
    return whole
      .simplified([&](const unsigned int k) -> PointSet {
        return {leaves[k].function && leaves[k].value(point) < 0 ?
                  PointSet::everything :
                  PointSet::nothing};
      })
      .material(0);
  }

  template class Geometry<1>;
  template class Geometry<2>;
  template class Geometry<3>;
} // namespace Interflux::internal
