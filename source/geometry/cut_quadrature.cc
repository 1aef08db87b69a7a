#include <interflux/internal/geometry/cut_quadrature.h>
#include <interflux/internal/geometry/simple_boxes.h>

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

    /// Face coordinates follow the cyclic order of dealii::BoundingBox.
    template <int dim>
    std::vector<SurfacePoint<dim>>
    map_face(const CellShape<dim>      &shape,
             const Quadrature<dim - 1> &quadrature,
             const unsigned int         face)
    {
      Tensor<1, dim> normal;
      normal[face / 2] = face % 2 == 0 ? -1 : 1;
      std::vector<SurfacePoint<dim>> points;
      MappedPoint<dim>               mapped;
      for (unsigned int q = 0; q < quadrature.size(); ++q)
        {
          Point<dim> unit;
          unit[face / 2] = face % 2;
          if constexpr (dim > 1)
            for (unsigned int d = 0; d + 1 < dim; ++d)
              unit[(face / 2 + 1 + d) % dim] = quadrature.point(q)[d];
          shape.move(mapped, unit);
          if (quadrature.weight(q) > 0)
            points.push_back(
              map_surface(mapped, unit, normal, quadrature.weight(q)));
        }
      return points;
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
      , cell(lines, generator_settings())
      , face(lines, generator_settings())
    {}

    const hp::QCollection<1>              lines;
    const Quadrature<dim - 1>             whole_face;
    const BoundingBox<dim>                box = create_unit_bounding_box<dim>();
    NonMatching::QuadratureGenerator<dim> cell;
    NonMatching::FaceQuadratureGenerator<dim> face;
  };

  template <int dim>
  CutQuadrature<dim>::CutQuadrature(const unsigned int degree)
    : generators(std::make_unique<Generators>(degree))
  {}

  template <int dim>
  CutQuadrature<dim>::~CutQuadrature() = default;

  template <int dim>
  CutRules<dim> CutQuadrature<dim>::cell(const CellShape<dim>    &shape,
                                         const CellLevelSet<dim> &level_set)
  {
    auto                 &generator = generators->cell;
    CutRules<dim>         rules;
    MappedPoint<dim>      mapped;
    const AsFunction<dim> function(level_set);
    const auto            boxes = simple_boxes(level_set);

    // Where the polynomial is a poor match, finer rules would be wasted.
    generator.set_1D_quadrature(
      boxes.size() > 2 && level_set.uncertainty > 0.05 ? 1 : 0);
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
    Assert(std::abs(rules.fraction(inside) + rules.fraction(outside) - 1) <
             1e-9,
           ExcMessage("The two parts must fill the cell."));
    return rules;
  }

  template <int dim>
  std::array<std::vector<SurfacePoint<dim>>, 2>
  CutQuadrature<dim>::face(const CellShape<dim>    &shape,
                           const CellLevelSet<dim> &level_set,
                           const unsigned int       face)
  {
    auto &generator = generators->face;
    generator.generate(AsFunction<dim>(level_set), generators->box, face);
    return {{map_face(shape, generator.get_inside_quadrature(), face),
             map_face(shape, generator.get_outside_quadrature(), face)}};
  }

  template <int dim>
  std::vector<SurfacePoint<dim>>
  CutQuadrature<dim>::face(const CellShape<dim> &shape,
                           const unsigned int    face) const
  {
    return map_face(shape, generators->whole_face, face);
  }

  template Rule<1> gauss_rule(unsigned int);
  template Rule<2> gauss_rule(unsigned int);
  template Rule<3> gauss_rule(unsigned int);
  template class CutQuadrature<1>;
  template class CutQuadrature<2>;
  template class CutQuadrature<3>;
} // namespace Interflux::internal
