#include <interflux/internal/cut/face_shares.h>
#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/studies/data_sites.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    WeightedPoints<dim> weighted(const SurfaceRule<dim> &rule)
    {
      WeightedPoints<dim> points;
      for (const SurfacePoint<dim> &q : rule)
        points.emplace_back(q.point, q.weight);
      return points;
    }

    template <int dim>
    WeightedPoints<dim> weighted(const CellShape<dim> &shape,
                                 const Rule<dim>      &rule)
    {
      WeightedPoints<dim> points;
      points.reserve(rule.size());
      MappedPoint<dim> at;
      for (const UnitPoint<dim> &q : rule)
        {
          shape.move(at, q.unit);
          points.emplace_back(at.point, q.weight * at.volume);
        }
      return points;
    }

    /// The variables of a @p datum at a @p point. Any u will do that leaves no
    /// factor zero.
    template <int dim>
    Variables variables(const DatumAtTime<dim> &datum,
                        const DataSite<dim>    &site,
                        const Point<dim>       &point)
    {
      return variables_at<dim>(
        {point,
         datum.time,
         0.7,
         site.normal,
         Materials<dim>::side_of(datum.grid.material_of(site.part)),
         0.7,
         0.6});
    }
  } // namespace

  template <int dim>
  void for_data_sites(const CutGrid<dim> &grid,
                      const DataFormula  &data,
                      const bool          with_finer,
                      const std::function<void(const DataSite<dim> &)> &visit)
  {
    const auto has = [&](const unsigned int number) {
      return data.numbers.count(number) > 0;
    };
    const Rule<dim> finer =
      gauss_rule<dim>(grid.options.degree + (dim == 1 ? 6 : 2));
    for (const Part part : grid.owned_parts())
      if ((data.place == DataFormula::in_material ||
           data.place == DataFormula::in_zones) &&
          has(grid.zone_of(part)))
        visit({part,
               weighted(grid.shape_of(part), grid.rule(part)),
               with_finer && grid.is_whole(part) ?
                 weighted(grid.shape_of(part), finer) :
                 WeightedPoints<dim>()});

    const CutQuadrature<dim> quadrature(grid.options.degree),
      finer_on_face(grid.options.degree + 1);
    for (unsigned int c = 0;
         c < grid.n_owned_cells() && (data.place == DataFormula::on_wall ||
                                      data.place == DataFormula::on_surface);
         ++c)
      for (unsigned int f = 0; f < 2 * dim; ++f)
        if (grid.cell(c)->at_boundary(f) && !grid.is_on_axis(c, f))
          for (const FaceShare<dim> &share :
               shares_of_wall(grid, c, f, quadrature))
            if (const Part part = grid.part(c, share.pieces[0]);
                part != no_index &&
                (data.place == DataFormula::on_surface ?
                   has(share.surface) :
                   share.surface == no_index &&
                     has(grid.cell(c)->face(f)->boundary_id())))
              visit({part,
                     weighted<dim>(share.points),
                     with_finer && !grid.is_cut(c) && grid.borders(c).empty() &&
                         !grid.geometry.has_solids() ?
                       weighted<dim>(finer_on_face.face(grid.shape(c), f)) :
                       WeightedPoints<dim>(),
                     share.points[0].normal,
                     nullptr,
                     f});

    for (const Facet<dim> &facet : grid.facets())
      if (const auto [a, b] = facet.materials;
          data.place == DataFormula::on_surface ?
            has(facet.surface) :
          data.place == DataFormula::on_skin ?
            facet.surface == no_index && (has(a) || has(b)) :
            data.place == DataFormula::on_contact && a != b && has(a) && has(b))
        visit({facet.parts[facet.solid_side()],
               weighted<dim>(facet.points),
               {},
               facet.points[0].normal,
               &facet,
               facet.face});
  }

  template <int dim>
  double DatumAtTime<dim>::value(const DataSite<dim> &site,
                                 const Point<dim>    &point) const
  {
    const double plain = data.formula.formula(variables(*this, site, point));
    return is_reciprocal ? 1 / plain : plain;
  }

  template <int dim>
  EnclosedFormula::Range DatumAtTime<dim>::bounds(const DataSite<dim> &site,
                                                  const Point<dim>    &lower,
                                                  const Point<dim> &upper) const
  {
    const auto [low, high] = data.formula.bounds(variables(*this, site, lower),
                                                 variables(*this, site, upper));
    if (is_reciprocal)
      return {1 / high, low > 0 ? 1 / low : HUGE_VAL};
    return {low, high};
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template struct DatumAtTime<dim>;                                            \
  template void for_data_sites(                                                \
    const CutGrid<dim> &,                                                      \
    const DataFormula &,                                                       \
    bool,                                                                      \
    const std::function<void(const DataSite<dim> &)> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
