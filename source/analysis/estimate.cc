#include <interflux/internal/analysis/errors.h>
#include <interflux/internal/analysis/estimate.h>
#include <interflux/internal/analysis/rough_data.h>

#include <interflux/internal/base/collective.h>
#include <interflux/internal/base/threads.h>
#include <interflux/internal/geometry/neighborhood.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    BoundingBox<dim> interface_bounds(const CutGrid<dim> &grid)
    {
      std::pair<Point<dim>, Point<dim>> corners = {
        grid.bounds.get_boundary_points().second,
        grid.bounds.get_boundary_points().first};
      for (unsigned int d = 0; d < dim; ++d)
        {
          for (const CutCell<dim> &cut : grid.cut_cells)
            {
              corners.first[d]  = std::min(corners.first[d], cut.centroid[d]);
              corners.second[d] = std::max(corners.second[d], cut.centroid[d]);
            }
          corners.first[d] =
            Utilities::MPI::min(corners.first[d], grid.communicator);
          corners.second[d] =
            Utilities::MPI::max(corners.second[d], grid.communicator);
        }
      return BoundingBox<dim>(corners);
    }

    /**
     * A cell's error reaches the interface through the error of a dipole's
     * field on that cell, which falls like (h / distance)^(dim + degree). Close
     * to the interface the errors of equal cells cancel, and the rest of them
     * counts as local. So only coarser cells count with their true distance.
     */
    template <int dim>
    std::vector<double> remote_errors(const RecoveredSolution<dim> &solution,
                                      std::vector<double>           shares,
                                      const Problem<dim>           &problem,
                                      const std::array<double, 2>  &scales)
    {
      const CutGrid<dim> &grid = solution.grid;
      const double        radius =
        std::max(std::min(solution.tube.curvature_radius, grid.diameter / 4),
                 2 * grid.cell_size);
      const BoundingBox<dim> box = interface_bounds(grid);
      std::vector<double>    distances(grid.n_owned);
      for (unsigned int c = 0; c < grid.n_owned; ++c)
        {
          const Point<dim> center = grid.shapes[c].center();
          Point<dim>       nearest;
          for (unsigned int d = 0; d < dim; ++d)
            nearest[d] =
              std::clamp(center[d], box.lower_bound(d), box.upper_bound(d));
          distances[c] = std::max(radius, center.distance(nearest));
        }
      if (grid.triangulation.has_hanging_nodes())
        for (const auto &neighbor :
             InterfaceSearch<dim>(grid, 0, radius).neighbors())
          if (grid.shapes[neighbor.cell].size() > 1.5 * neighbor.cell_size)
            distances[neighbor.cell] = neighbor.distance;

      // Fitted like the factors of local_error(). Where the cells differ in
      // size, less of their errors cancels.
      const unsigned int degree   = solution.degree();
      const double       constant = degree == 1 ? 0.011 : 0.0027,
                   if_coarse      = degree == 1 ? 1 : 2.5;
      collectively(grid.communicator, [&] {
        RoughData<dim> rough_data(grid, problem);
        for (unsigned int c = 0; c < grid.n_owned; ++c)
          {
            if (grid.is_cut(c))
              continue;
            const double size     = grid.shapes[c].size(),
                         distance = std::max(distances[c], size),
                         scale    = scales[grid.uncut_side[c]];
            // A source that is too rough for its cell also leaves an error
            // there.
            const DataError data = rough_data.in(c, shares[c] > 3e-3 * scale);
            const double    volume =
              std::abs(determinant(grid.shapes[c].edge_matrix()));
            const double smooth = shares[c] * volume *
                                  std::pow(size / distance, degree) * constant *
                                  (size > 1.5 * grid.cell_size ? if_coarse : 1);
            // A cell disturbs only the interface within about its distance.
            const double area = std::pow(std::max(radius, distance), dim - 1);
            shares[c]         = smooth / (distance * area * scale);
            // In a narrow domain all of a source's error may cross the
            // interface.
            shares[c] += (data.dipole / distance + data.source) /
                         (std::min(area, grid.interface_measure) * scale);
          }
      });
      return shares;
    }

    /**
     * The error that arises at a cut cell. It shows in how much the patches
     * depend on their radius, and in what they leave of the interface
     * conditions. At degree 1 the misfit tells of noise that no radius averages
     * away.
     *
     * The factors put the estimate near three times the true error over the
     * verification problems and bodies in a field. With half of them it falls
     * below it on some.
     */
    template <int dim>
    double local_error(const RecoveredSolution<dim> &solution,
                       const Problem<dim>           &problem,
                       const std::array<double, 2>  &scales,
                       const unsigned int            k)
    {
      const unsigned int cell  = solution.grid.cut_cells[k].cell;
      const double       size  = solution.grid.shapes[cell].size();
      const std::size_t  first = solution.first_point[k],
                        end    = solution.first_point[k + 1];
      double largest           = 0;
      for (std::size_t i = first; i < end; ++i)
        {
          const InterfacePoint<dim>    &point = solution.interface_points()[i];
          std::array<Tensor<1, dim>, 2> gradient, flux;
          double own = 0, departure = 0, gradient_scale = 0;
          for (const Side side : both_sides)
            {
              const Patch<dim>    &patch = solution.patches.of({cell, side});
              const Tensor<2, dim> conductivity =
                solution.conductivity({cell, side}, point.point);
              const double relative    = magnitude(conductivity) / scales[side];
              const Tensor<1, dim> fit = patch.polynomial.gradient(point.point);
              gradient[side]           = solution.method == Recovery::tube ?
                                           -invert(conductivity) * point.flux[side] :
                                           fit;
              flux[side]               = -conductivity * gradient[side];
              gradient_scale           = std::max(gradient_scale, 1 / relative);
              departure                = std::max(
                departure,
                (point.flux[side] + conductivity * fit).norm() / scales[side]);
              own =
                std::max(own,
                         relative * (1.5 * patch.error +
                                     (solution.degree() == 1 ? 10 : 0) *
                                       patch.misfit / (patch.radius * size)));
            }

          const double source = data_at(problem.interface_source,
                                        "Interface/Source",
                                        point.point,
                                        point.normal);
          double       mismatch =
            std::abs((flux[outside] - flux[inside]) * point.normal - source) /
            std::max(scales[inside], scales[outside]);
          if (const Tensor<1, dim> jump = gradient[outside] - gradient[inside];
              !problem.solution_jump && !problem.resistance)
            mismatch = std::max(
              mismatch,
              0.25 * (jump - (jump * point.normal) * point.normal).norm() /
                gradient_scale);
          largest = std::max(
            largest, (dim == 3 ? 2.5 : 3.5) * mismatch + own + departure);
        }
      return largest;
    }

    /**
     * Collective. The errors are measured against the computed peak, which may
     * itself be false, as where a cell bridges a gap. The true peak is at least
     * the largest flux less its error, and this is the ratio of the two.
     */
    template <int dim>
    double peak_inflation(const RecoveredSolution<dim> &solution,
                          const std::vector<double>    &local,
                          const std::vector<double>    &peaks,
                          const std::array<double, 2>  &scales)
    {
      double sure = 1;
      for (const Side side : both_sides)
        {
          double share = 1 - peaks[side] / scales[side];
          for (std::size_t k = 0; k < local.size(); ++k)
            for (std::size_t i = solution.first_point[k];
                 i < solution.first_point[k + 1];
                 ++i)
              share =
                std::max(share,
                         1 -
                           (peaks[side] -
                            solution.interface_points()[i].flux[side].norm()) /
                             scales[side] -
                           local[k]);
          sure = std::min(
            sure, Utilities::MPI::max(share, solution.grid.communicator));
        }
      // Where no flux is sure, any large factor tells the truth.
      return 1 / std::max(sure, 0.05);
    }
  } // namespace

  template <int dim>
  Estimate estimate_flux_error(const RecoveredSolution<dim> &solution,
                               const std::vector<double>    &cell_errors,
                               const Problem<dim>           &problem)
  {
    const CutGrid<dim> &grid = solution.grid;
    Assert(grid.has_interface(), ExcMessage("There is no flux to judge."));
    AssertDimension(cell_errors.size(), grid.n_owned);
    std::vector<double> largest(2);
    for (const auto &point : solution.interface_points())
      for (const Side side : both_sides)
        largest[side] = std::max(largest[side], point.flux[side].norm());
    Utilities::MPI::max(largest, grid.communicator, largest);
    const auto scales =
      flux_scales(solution, {{largest[inside], largest[outside]}});

    Estimate estimate;
    estimate.patch_radius = solution.tube.patch_sizes(grid.cell_size).largest;
    estimate.local.resize(grid.n_owned_cut);
    collectively(grid.communicator, [&] {
      for_ranges(grid.n_owned_cut,
                 32,
                 [&](const std::size_t begin, const std::size_t end) {
                   for (std::size_t k = begin; k < end; ++k)
                     estimate.local[k] =
                       local_error(solution, problem, scales, k);
                 });
    });

    estimate.remote = remote_errors(solution, cell_errors, problem, scales);
    const double inflation =
      peak_inflation(solution, estimate.local, largest, scales);
    for (double &error : estimate.local)
      {
        error *= inflation;
        estimate.largest_local = std::max(estimate.largest_local, error);
      }
    for (double &error : estimate.remote)
      estimate.total_remote += error;
    estimate.largest_local =
      Utilities::MPI::max(estimate.largest_local, grid.communicator);
    estimate.total_remote =
      Utilities::MPI::sum(estimate.total_remote, grid.communicator);
    // No measure sees the round-off in u, which is smooth.
    estimate.largest_local += 3e-13 * grid.diameter / grid.cell_size;
    Assert(!(estimate.largest_local < 0 || estimate.total_remote < 0),
           ExcMessage("Errors add up and never cancel."));
    return estimate;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Estimate estimate_flux_error(const RecoveredSolution<dim> &,        \
                                        const std::vector<double> &,           \
                                        const Problem<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
