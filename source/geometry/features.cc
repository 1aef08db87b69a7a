#include <interflux/geometry/level_set_vector.h>
#include <interflux/internal/base/collective.h>
#include <interflux/internal/geometry/features.h>
#include <interflux/internal/geometry/neighborhood.h>

#include <deal.II/base/mpi.h>

namespace Interflux::internal
{
  namespace
  {
    /// The cosine of the widest angle between two normals in a cell.
    template <int dim>
    double widest_turn(const CutCell<dim> &cut)
    {
      double         cosine = 1;
      Tensor<1, dim> from   = cut.surface[0].normal;
      for (unsigned int pass = 0; pass < 2; ++pass)
        {
          from = std::min_element(cut.surface.begin(),
                                  cut.surface.end(),
                                  [&](const auto &a, const auto &b) {
                                    return a.normal * from < b.normal * from;
                                  })
                   ->normal;
          for (const auto &q : cut.surface)
            cosine = std::min(cosine, q.normal * from);
        }
      return cosine;
    }

    /// The share of the cell's interface that faces away from its mean normal.
    template <int dim>
    double backward_share(const CutCell<dim> &cut)
    {
      Tensor<1, dim> mean;
      for (const auto &q : cut.surface)
        mean += q.weight * q.normal;
      double backward = 0;
      for (const auto &q : cut.surface)
        backward += q.normal * mean > 0 ? 0 : q.weight;
      return backward / cut.measure;
    }

    /// Whether the pieces' cells touch, and so share unknowns.
    template <int dim>
    bool touch(const InterfacePiece<dim> &a, const InterfacePiece<dim> &b)
    {
      for (unsigned int d = 0; d < dim; ++d)
        if (std::abs(a.cell_center[d] - b.cell_center[d]) >
            0.51 * (a.extents[d] + b.extents[d]))
          return false;
      return true;
    }

    /// "near (x, y)" for the lowest of all ranks' points, if there are any.
    template <int dim>
    std::string describe(MPI_Comm                       communicator,
                         const std::vector<Point<dim>> &points)
    {
      const std::size_t count =
        Utilities::MPI::sum(points.size(), communicator);
      if (count == 0)
        return {};
      Point<dim> first;
      for (unsigned int d = 0; d < dim; ++d)
        {
          first[d] = std::numeric_limits<double>::max();
          for (const auto &point : points)
            if (std::equal(&first[0], &first[0] + d, point.begin_raw()))
              first[d] = std::min(first[d], point[d]);
          first[d] = Utilities::MPI::min(first[d], communicator);
        }
      return "near " + to_text(first) +
             (count > 1 ?
                " and in " + std::to_string(count - 1) + " more cells" :
                "");
    }

    /**
     * The exponent λ of u ~ r^λ where two materials with the conductivities
     * @p a and @p b fill the angles @p angle and π - @p angle at a flat
     * boundary: the first root of a cot(λ angle) + b cot(λ (π - angle)) under
     * a prescribed value. An insulated boundary swaps a and b.
     */
    double junction_exponent(const double a, const double b, const double angle)
    {
      const double rest = numbers::PI - angle;
      double       low = 0.5, high = numbers::PI / std::max(angle, rest);
      for (unsigned int step = 0; step < 30; ++step)
        {
          const double middle = (low + high) / 2;
          (a / std::tan(middle * angle) + b / std::tan(middle * rest) > 0 ?
             low :
             high)            = middle;
        }
      return low;
    }
  } // namespace

  template <int dim>
  Features find_features(const CutGrid<dim> &grid, const double strict_below)
  {
    // Normals more than 135 degrees apart belong to two sheets. Smooth
    // interfaces on usable grids turn by far less than 70 degrees in a cell.
    constexpr double opposed = -0.7, bent = 0.35, slightly_bent = 0.9;

    Features features;
    features.thin = grid.cells_with_hidden_features;
    const InterfaceSearch<dim> search(grid, 3, 0, {}, true);
    for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
      {
        const CutCell<dim>        &cut   = grid.cut_cells[k];
        const InterfacePiece<dim> &piece = search.pieces[k];
        const double               turn  = widest_turn(cut);
        // At a kink the polynomial wiggles, and can turn back on a tiny area.
        bool thin = turn < opposed && backward_share(cut) > 0.05;
        for (const auto *other :
             search.around(piece.cell_center, 2.6 * piece.extents))
          thin = thin || (touch(piece, *other) &&
                          piece.normal * other->normal < opposed);
        if (thin)
          features.thin.push_back(cut.cell);
        else if (turn <
                   (piece.cell_size < strict_below ? slightly_bent : bent) ||
                 has_kink(cut))
          features.sharp.push_back(cut.cell);
      }
    return features;
  }

  template <int dim>
  std::vector<std::string> feature_warnings(const CutGrid<dim> &grid,
                                            const Features     &features)
  {
    const auto where = [&](const std::vector<unsigned int> &cells) {
      std::vector<Point<dim>> points;
      points.reserve(cells.size());
      for (const unsigned int c : cells)
        points.push_back(grid.is_cut(c) ? grid.cut(c).centroid :
                                          grid.shapes[c].center());
      return describe(grid.communicator, points);
    };
    std::vector<std::string> warnings;
    if (const std::string place = where(features.thin); !place.empty())
      warnings.push_back(
        "The grid does not resolve the interface " + place +
        ". If a layer, gap or inclusion is thinner than a cell there, raise "
        "Refinement/Feature levels or Domain/Cells. If the interface crosses "
        "or touches itself, the exact flux is singular there, so do not trust "
        "its maximum.");
    if (const std::string place = where(features.sharp); !place.empty())
      warnings.push_back("The interface has a corner, or a bend that the grid "
                         "does not resolve, " +
                         place +
                         ". At a corner the exact flux is singular, so do not "
                         "trust its maximum. For a bend, raise "
                         "Refinement/Feature levels or Domain/Cells.");
    return warnings;
  }

  template <int dim>
  std::vector<std::string> junction_warnings(const CutGrid<dim> &grid,
                                             const Problem<dim> &problem)
  {
    std::vector<Point<dim>> singular;
    collectively(grid.communicator, [&] {
      const Materials<dim> materials = materials_of(problem);
      CutQuadrature<dim>   quadrature(1);
      for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
        for (unsigned int f = 0; f < 2 * dim; ++f)
          {
            const CutCell<dim> &cut  = grid.cut_cells[k];
            const auto         &cell = grid.cells[cut.cell];
            if (!cell->at_boundary(f) || cell->has_periodic_neighbor(f))
              continue;
            const auto parts = grid.face_rules(cut.cell, f, quadrature);
            if (parts[inside].empty() || parts[outside].empty())
              continue;
            const auto &nearest =
              *std::min_element(cut.surface.begin(),
                                cut.surface.end(),
                                [f](const auto &a, const auto &b) {
                                  return std::abs(a.unit[f / 2] - f % 2) <
                                         std::abs(b.unit[f / 2] - f % 2);
                                });
            const double inside_angle = std::acos(
              std::clamp(-nearest.normal * parts[inside][0].normal, -1., 1.));
            double a = magnitude(materials[inside].conductivity(nearest.point));
            double b =
              magnitude(materials[outside].conductivity(nearest.point));
            const auto condition =
              problem.boundary.find(cell->face(f)->boundary_id());
            if (condition == problem.boundary.end() ||
                condition->second.kind != BoundaryCondition<dim>::value)
              std::swap(a, b);
            if (junction_exponent(a, b, inside_angle) < 0.9)
              singular.push_back(nearest.point);
          }
    });
    const std::string place = describe(grid.communicator, singular);
    if (place.empty())
      return {};
    return {"The interface meets the boundary at a slant " + place +
            ". The exact flux is in general singular there, so do not trust "
            "its maximum."};
  }

  template <int dim>
  void check_periodic_materials(const CutGrid<dim>  &grid,
                                const Function<dim> &level_set,
                                const std::string   &key,
                                const std::string   &advice)
  {
    if (dynamic_cast<const LevelSetVector<dim> *>(&level_set) != nullptr)
      return;
    std::vector<Point<dim>> mismatches;
    CutQuadrature<dim>      quadrature(4);
    collectively(grid.communicator, [&] {
      for (unsigned int c = 0; c < grid.n_owned; ++c)
        for (unsigned int f = 0; f < 2 * dim && grid.cells[c]->at_boundary();
             ++f)
          if (grid.cells[c]->has_periodic_neighbor(f))
            {
              // A point counts only if nothing close to its image agrees with
              // it, which allows for round-off and for a level set's sampling.
              const double slack = 0.02 * grid.shapes[c].size();
              for (const auto &q : quadrature.face(grid.shapes[c], f))
                {
                  const Point<dim> here =
                    q.point - 1e-9 * grid.diameter * q.normal;
                  const Point<dim> image =
                    q.point -
                    (grid.bounds.side_length(f / 2) - 1e-9 * grid.diameter) *
                      q.normal;
                  const bool sign  = level_set.value(here) < 0;
                  bool       agree = sign == (level_set.value(image) < 0);
                  for (unsigned int g = 0; g < 2 * dim && !agree; ++g)
                    agree =
                      g / 2 != f / 2 &&
                      sign == (level_set.value(
                                 image + (g % 2 == 0 ? slack : -slack) *
                                           Point<dim>::unit_vector(g / 2)) < 0);
                  if (!agree)
                    {
                      mismatches.push_back(q.point);
                      break;
                    }
                }
            }
    });
    if (const std::string place = describe(grid.communicator, mismatches);
        !place.empty())
      throw InputError(
        key,
        "The materials on opposite periodic faces do not match " + place +
          ". " + advice);
  }

  template <int dim>
  double curvature(const CutGrid<dim>      &grid,
                   const CutCell<dim>      &cut,
                   const SurfacePoint<dim> &q)
  {
    const Tensor<2, dim> covariant =
      grid.shapes[cut.cell].map(q.unit).covariant;
    const Tensor<2, dim> tangential =
      (Tensor<2, dim>(unit_symmetric_tensor<dim>()) -
       outer_product(q.normal, q.normal)) *
      covariant;
    return (tangential * Tensor<2, dim>(cut.level_set.hessian(q.unit)) *
            transpose(tangential))
             .norm() /
           (covariant * cut.level_set.jet(q.unit).gradient).norm();
  }

  template <int dim>
  double typical_radius(const CutGrid<dim> &grid)
  {
    double total = 0;
    for (unsigned int k = 0; k < grid.n_owned_cut; ++k)
      {
        const CutCell<dim> &cut = grid.cut_cells[k];
        for (const auto &q : cut.surface)
          total += q.weight * std::min(1 / grid.shapes[cut.cell].size(),
                                       curvature(grid, cut, q));
      }
    total = Utilities::MPI::sum(total, grid.communicator);
    return grid.interface_measure /
           std::max(total, grid.interface_measure / grid.diameter);
  }

#define INTERFLUX_INSTANTIATE(dim)                                               \
  template Features                 find_features(const CutGrid<dim> &, double); \
  template std::vector<std::string> feature_warnings(const CutGrid<dim> &,       \
                                                     const Features &);          \
  template std::vector<std::string> junction_warnings(const CutGrid<dim> &,      \
                                                      const Problem<dim> &);     \
  template void   check_periodic_materials(const CutGrid<dim> &,                 \
                                           const Function<dim> &,                \
                                           const std::string &,                  \
                                           const std::string &);                 \
  template double curvature(                                                     \
    const CutGrid<dim> &, const CutCell<dim> &, const SurfacePoint<dim> &);      \
  template double typical_radius(const CutGrid<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
