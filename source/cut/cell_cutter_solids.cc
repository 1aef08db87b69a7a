// The members of CellCutter that concern solids.

#include <interflux/internal/cut/cell_cutter.h>
#include <interflux/internal/cut/polyhedra/polyhedral_cut.h>
#include <interflux/internal/cut/sweep.h>

namespace Interflux::internal
{
  template <>
  PointSet CellCutter<3>::examine_solid(const unsigned int  number,
                                        const Cell         &cell,
                                        const CellShape<3> &shape,
                                        CellContent<3>     &content)
  {
    if (!hull)
      hull.emplace(shape);
    const SmoothLevelSet<3> &level_set = geometry.level_set(number);
    SolidInCell              near(*level_set.solid, *hull, geometry.solids());
    if (options.is_two_sided)
      {
        const auto &[lower, upper] = bounds.get_boundary_points();
        if (!near.is_uniform() || near.zero_faces != 0)
          if (FunctionPointer<3> distance =
                near.distance({coordinates_of(lower), coordinates_of(upper)}))
            return examine_function(
              number,
              {stand_ins.emplace_back(SmoothLevelSet<3>{std::move(distance)}),
               cell,
               shape},
              content);
      }
    else
      {
        content.zero_faces |= near.zero_faces;
        content.is_near =
          content.is_near || near.zero_faces != 0 || !near.is_uniform();
        if (!near.is_uniform())
          {
            solids.emplace(number, std::move(near));
            return {PointSet::negative, number};
          }
      }
    return constant_set(
      level_set.solid->encloses(coordinates_of(shape.center())));
  }

  template <>
  std::optional<CellCutter<3>::Candidate> CellCutter<3>::smooth_candidate(
    const unsigned int number, const Cell &cell, const CellShape<3> &shape)
  {
    const SolidInCell                              &near = solids.at(number);
    const std::optional<SolidInCell::SmoothSurface> surface =
      near.smooth_surface();
    if (!surface)
      return {};

    const LevelSetOnCell<3> source{
      stand_ins.emplace_back(SmoothLevelSet<3>{surface->function}),
      cell,
      shape};
    std::optional<Candidate> candidate;
    try
      {
        candidate.emplace(Candidate{
          source,
          {source, level_set_degree(options.degree), reach / shape.size()},
          -1,
          {},
          sheet_of(geometry, number, surface->patch),
          std::min(1e-4, surface->tolerance / shape.size())});

        // The polynomial must be closer to the surface than the facets are.
        const CellLevelSet<3> &polynomial = candidate->polynomial;
        for (const SolidInCell::Fragment &fragment : near.within)
          if (const Point<3> unit =
                unit_point_in(shape, measure_of(fragment.polygon).center);
              std::abs(polynomial.scale() * polynomial.value(unit) -
                       source.value(unit)) >
              surface->sagitta / 4 + surface->tolerance)
            return {};
      }
    catch (const InputError &)
      {
        // The distance has no value on an axis or beyond a centre of curvature.
        return {};
      }
    if (!is_monotone(candidate->polynomial.polynomial()))
      return {};
    return candidate;
  }

  template <>
  bool CellCutter<3>::take_solids_as_level_sets(const Layout       &layout,
                                                const Cell         &cell,
                                                const CellShape<3> &shape)
  {
    // Polyhedra are exact for planes, and cheaper than level sets.
    const std::vector<unsigned int> numbers = layout.level_sets();
    for (auto entry = solids.begin(); entry != solids.end();)
      entry = std::binary_search(numbers.begin(), numbers.end(), entry->first) ?
                std::next(entry) :
                solids.erase(entry);
    if (solids.empty())
      return true;
    if (shape.is_affine() &&
        std::all_of(
          numbers.begin(), numbers.end(), [&](const unsigned int number) {
            return solids.count(number) > 0 ?
                     solids.at(number).is_flat() :
                     candidates.at(number)
                         .polynomial.hessian(shape.unit_center())
                         .norm() < 1e-9;
          }))
      return false;
    if (!geometry.face_borders_near(hull->bounds).empty())
      return false;

    std::map<unsigned int, Candidate> smooth;
    for (const auto &[number, near] : solids)
      if (const std::optional<Candidate> candidate =
            smooth_candidate(number, cell, shape))
        smooth.emplace(number, *candidate);
      else
        return false;

    solids.clear();
    for (const auto &[number, candidate] : smooth)
      if (const Bernstein &polynomial = candidate.polynomial.polynomial();
          polynomial.may_change_sign())
        candidates.emplace(number, candidate);
      else
        known[number] = constant_set(polynomial.bounds()[0] < 0);
    return true;
  }

  template <>
  void CellCutter<3>::split_into_polyhedra(const Layout       &layout,
                                           const CellShape<3> &shape,
                                           CutCell<3>         &cut,
                                           CellContent<3>     &content)
  {
    CellSurfaces surfaces{layout};
    surfaces.formula_numbers = cut.numbers;
    for (const CellLevelSet<3> &level_set : cut.level_sets)
      surfaces.formulas.emplace_back(level_set, shape);
    for (const auto &[number, near] : solids)
      {
        surfaces.solids.push_back(&near);
        surfaces.solid_numbers.push_back(number);
      }
    content.facets = cut_into_polyhedra(
      surfaces,
      *hull,
      {geometry, shape, content.borders, formula_precision(reach)},
      materials,
      options.degree,
      cut);
  }
} // namespace Interflux::internal
