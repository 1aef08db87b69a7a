#include <interflux/internal/cut/cut_quadrature.h>
#include <interflux/internal/cut/simple_boxes.h>
#include <interflux/internal/cut/sweep.h>

#include <deal.II/non_matching/quadrature_generator.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    class AsFunction : public Function<dim>
    {
    public:
      explicit AsFunction(const CellLevelSet<dim> &level_set)
        : level_set(level_set)
      {}

      double value(const Point<dim> &unit,
                   unsigned int /*component*/) const override
      {
        return level_set.value(unit);
      }

      Tensor<1, dim> gradient(const Point<dim> &unit,
                              unsigned int /*component*/) const override
      {
        return level_set.jet(unit).gradient;
      }

      SymmetricTensor<2, dim> hessian(const Point<dim> &unit,
                                      unsigned int /*component*/) const override
      {
        return level_set.hessian(unit);
      }

    private:
      const CellLevelSet<dim> &level_set;
    };

    /**
     * A Q_p function has degree dim × p along an oblique interface, and each
     * order of accuracy on a curved one adds a degree to the integrands.
     */
    template <int dim>
    unsigned int points_per_axis(const unsigned int degree)
    {
      return std::max(3U, 2 * degree + (dim == 3 ? 0 : 2));
    }

    NonMatching::AdditionalQGeneratorData generator_settings()
    {
      // The default tolerances would swallow the slivers that the level set's
      // shift leaves, and the default splits miss caps where the interface
      // nearly touches a face.
      NonMatching::AdditionalQGeneratorData data;
      data.max_box_splits             = 8;
      data.max_root_finder_splits     = 24;
      data.limit_to_be_definite       = 1e-14;
      data.min_distance_between_roots = 1e-14;
      data.root_finder_tolerance      = 1e-15;
      return data;
    }

    template <int dim>
    void append(const Quadrature<dim> &quadrature, Rule<dim> &rule)
    {
      if (rule.empty())
        rule.reserve(quadrature.size());
      for (unsigned int q = 0; q < quadrature.size(); ++q)
        if (quadrature.weight(q) > 0)
          rule.push_back({quadrature.point(q), quadrature.weight(q)});
    }

    template <int dim>
    SurfacePoint<dim> map_surface(const MappedPoint<dim> &mapped,
                                  const Point<dim>       &unit,
                                  const Tensor<1, dim>   &unit_normal,
                                  const double            weight)
    {
      const Tensor<1, dim> normal = mapped.covariant * unit_normal;
      const double         length = normal.norm();
      Assert(length > 0 && weight > 0,
             ExcMessage("A surface point needs a normal and a weight."));
      Assert(unit.distance(clamped(unit)) < 1e-9,
             ExcMessage("A surface point must lie in its cell."));
      return {unit,
              mapped.point,
              normal / length,
              dim == 1 ? 1. : weight * mapped.volume * length};
    }

    template <int dim>
    SurfacePoint<dim> map_face(const CellShape<dim> &shape,
                               const unsigned int    face,
                               const double         *within,
                               const double          weight)
    {
      const Point<dim> unit = on_face<dim>(face, within);
      return map_surface<dim>(shape.map(unit),
                              unit,
                              (face % 2 == 0 ? -1. : 1.) *
                                Point<dim>::unit_vector(face / 2),
                              weight);
    }

    /// Call @p f with the signs and the ends of each stretch of @p line between
    /// crossings, and the crossing that ends it, if any.
    template <typename F>
    void for_segments(const SweepLine &line, const F &f)
    {
      unsigned int signs = line.signs;
      double       from  = 0;
      for (const Crossing1D &crossing : line.crossings)
        {
          f(signs,
            std::exchange(from, crossing.position),
            crossing.position,
            &crossing);
          signs ^= 1U << crossing.level_set;
        }
      f(signs, from, 1., static_cast<const Crossing1D *>(nullptr));
    }
  } // namespace

  template <int dim>
  Rule<dim> gauss_rule(const unsigned int n_points)
  {
    Rule<dim> rule;
    append<dim>(QGauss<dim>(n_points), rule);
    return rule;
  }

  template <int dim>
  struct CutQuadrature<dim>::Generators
  {
    explicit Generators(const unsigned int degree)
      : lines(QGauss<1>(points_per_axis<dim>(degree)),
              QGauss<1>(dim == 3 ? degree + 1 : 2 * degree + 1))
      , whole_face(QGauss<dim - 1>(degree + 2))
      , along_line(degree + 2)
      , sweep_options{std::max(4U, points_per_axis<dim>(degree)),
                      std::pow(0.1, dim == 3 ? 4 + degree : 4 + 2 * degree)}
      , cell(lines, generator_settings())
    {}

    const hp::QCollection<1>  lines;
    const Quadrature<dim - 1> whole_face;
    const QGauss<1>           along_line;
    /// Four points are the least that tell a plane's polynomial measures from a
    /// kink.
    const SweepOptions                    sweep_options;
    NonMatching::QuadratureGenerator<dim> cell;
  };
  template <int dim>
  CutQuadrature<dim>::CutQuadrature(const unsigned int degree)
    : degree(degree)
    , generators(std::make_unique<Generators>(degree))
  {}

  template <int dim>
  CutQuadrature<dim>::~CutQuadrature() = default;

  template <int dim>
  SplitRules<dim> CutQuadrature<dim>::cell(const CellShape<dim>    &shape,
                                           const CellLevelSet<dim> &level_set)
  {
    auto                 &generator = generators->cell;
    SplitRules<dim>       rules;
    MappedPoint<dim>      mapped;
    const AsFunction<dim> function(level_set);
    const auto            boxes = simple_boxes(level_set);

    // Where the polynomial is a poor match, finer rules would be wasted.
    generator.set_1D_quadrature(
      boxes.size() > 2 && level_set.uncertainty() > 0.05 ? 1 : 0);
    for (const BoundingBox<dim> &box : boxes)
      {
        generator.generate(function, box);
        append(generator.get_inside_quadrature(), rules.volume[inside]);
        append(generator.get_outside_quadrature(), rules.volume[outside]);
        const auto &surface = generator.get_surface_quadrature();
        for (unsigned int q = 0; q < surface.size(); ++q)
          if (surface.weight(q) > 0 && std::isfinite(surface.weight(q)))
            {
              shape.move(mapped, surface.point(q));
              rules.surface.push_back(map_surface(mapped,
                                                  surface.point(q),
                                                  surface.normal_vector(q),
                                                  surface.weight(q)));
            }
      }
    return rules;
  }

  template <int dim>
  Arrangement<dim> CutQuadrature<dim>::cell(
    const CellShape<dim>                 &shape,
    const std::vector<CellLevelSet<dim>> &level_sets) const
  {
    // No rule needs to be much better than the polynomials.
    SweepOptions           options = generators->sweep_options;
    std::vector<Bernstein> polynomials;
    for (const CellLevelSet<dim> &level_set : level_sets)
      {
        polynomials.push_back(level_set.polynomial());
        options.tolerance = std::max(
          options.tolerance, 1e-3 * std::pow(level_set.uncertainty(), 2));
      }

    Arrangement<dim>     result;
    MappedPoint<dim>     mapped;
    const Quadrature<1> &gauss = generators->along_line;
    for (const SweepLine &line : sweep(polynomials, options))
      for_segments(line,
                   [&](const unsigned int signs,
                       const double       from,
                       const double       to,
                       const Crossing1D  *end) {
                     const auto at = [&](const double t) {
                       Point<dim> unit;
                       for (unsigned int d = 0; d < dim; ++d)
                         unit[d] = d == line.axis ? t : line.start[d];
                       return unit;
                     };
                     auto &segment = result.segments.emplace_back();
                     segment.signs = signs;
                     segment.ends  = {{at(from), at(to)}};
                     for (unsigned int q = 0;
                          q < gauss.size() && line.weight * (to - from) > 0;
                          ++q)
                       segment.rule.push_back(
                         {at(from + (to - from) * gauss.point(q)[0]),
                          line.weight * (to - from) * gauss.weight(q)});

                     if (end == nullptr || !(end->weight > 0))
                       return;
                     shape.move(mapped, at(to));
                     const Tensor<1, dim> normal(
                       ArrayView<const double>(end->normal.data(), dim));
                     result.crossings.push_back(
                       {end->level_set,
                        signs | 1U << end->level_set,
                        map_surface(mapped, at(to), normal, end->weight),
                        end->weight});
                   });
    return result;
  }

  template <int dim>
  std::vector<std::pair<SurfacePoint<dim>, unsigned int>>
  CutQuadrature<dim>::face(const CellShape<dim>         &shape,
                           const std::vector<Bernstein> &level_sets,
                           const unsigned int            face) const
  {
    std::vector<std::pair<SurfacePoint<dim>, unsigned int>> points;
    if (std::none_of(
          level_sets.begin(), level_sets.end(), [](const Bernstein &one) {
            return one.may_change_sign();
          }))
      {
        unsigned int signs = 0;
        for (unsigned int i = 0; i < level_sets.size(); ++i)
          signs |= level_sets[i].bounds()[0] < 0 ? 1U << i : 0;
        for (const SurfacePoint<dim> &q : this->face(shape, face))
          points.emplace_back(q, signs);
        return points;
      }

    SweepOptions options       = generators->sweep_options;
    options.with_surfaces      = false;
    const Quadrature<1> &gauss = generators->along_line;
    for (const SweepLine &line : sweep(level_sets, options))
      for_segments(
        line,
        [&](const unsigned int signs,
            const double       from,
            const double       to,
            const Crossing1D *) {
          UnitCoordinates within = line.start;
          for (unsigned int q = 0;
               q < gauss.size() && line.weight * (to - from) > 0;
               ++q)
            {
              within[line.axis] = from + (to - from) * gauss.point(q)[0];
              points.emplace_back(
                map_face(shape,
                         face,
                         within.data(),
                         line.weight * (to - from) * gauss.weight(q)),
                signs);
            }
        });
    return points;
  }

  template <int dim>
  SurfaceRule<dim> CutQuadrature<dim>::face(const CellShape<dim> &shape,
                                            const unsigned int    face) const
  {
    const Quadrature<dim - 1> &rule = generators->whole_face;
    SurfaceRule<dim>           points;
    for (unsigned int q = 0; q < rule.size(); ++q)
      {
        UnitCoordinates within{};
        if constexpr (dim > 1)
          std::copy_n(rule.point(q).begin_raw(), dim - 1, within.begin());
        points.push_back(map_face(shape, face, within.data(), rule.weight(q)));
      }
    return points;
  }

  template Rule<1> gauss_rule(unsigned int);
  template Rule<2> gauss_rule(unsigned int);
  template Rule<3> gauss_rule(unsigned int);
  template class CutQuadrature<1>;
  template class CutQuadrature<2>;
  template class CutQuadrature<3>;
} // namespace Interflux::internal
