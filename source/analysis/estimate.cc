#include <interflux/internal/analysis/errors.h>
#include <interflux/internal/analysis/estimate.h>
#include <interflux/internal/analysis/rough_data.h>

#include <interflux/internal/base/threads.h>
#include <interflux/internal/cut/film.h>
#include <interflux/internal/cut/neighborhood.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    template <int dim>
    BoundingBox<dim> interface_bounds(const CutGrid<dim> &grid)
    {
      std::pair<Point<dim>, Point<dim>> corners = {
        grid.bounds().get_boundary_points().second,
        grid.bounds().get_boundary_points().first};
      for (unsigned int d = 0; d < dim; ++d)
        {
          for (const Facet<dim> &facet : grid.facets())
            {
              if (grid.is_far(facet.cell))
                continue;
              corners.first[d] = std::min(corners.first[d], facet.centroid[d]);
              corners.second[d] =
                std::max(corners.second[d], facet.centroid[d]);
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
                                      const Edges<dim>             &edges,
                                      const std::vector<double>    &scales)
    {
      const CutGrid<dim> &grid = solution.grid;
      // A material's error is felt first on its interface with the least flux.
      std::vector<double> of_material(grid.materials.size(),
                                      std::numeric_limits<double>::max());
      for (std::size_t slot = 0; slot < scales.size(); ++slot)
        {
          double &scale = of_material[grid.interfaces()[slot / 2][slot % 2]];
          scale         = std::min(scale, scales[slot]);
        }
      const double radius =
        std::max(std::min(solution.tube.curvature_radius, grid.diameter() / 4),
                 2 * grid.cell_size());
      const BoundingBox<dim> box = interface_bounds(grid);
      std::vector<double>    distances(grid.n_owned_cells());
      for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
        {
          const Point<dim> center = grid.shape(c).center();
          Point<dim>       nearest;
          for (unsigned int d = 0; d < dim; ++d)
            nearest[d] =
              std::clamp(center[d], box.lower_bound(d), box.upper_bound(d));
          distances[c] = std::max(radius, center.distance(nearest));
        }
      if (grid.triangulation.has_hanging_nodes())
        for (const auto &neighbor :
             InterfaceSearch<dim>(grid, 0, radius).neighbors())
          if (grid.shape(neighbor.cell).size() > 1.5 * neighbor.cell_size)
            distances[neighbor.cell] = neighbor.distance;
      for (unsigned int c = 0; c < grid.n_owned_cells() && edges.zone() > 0;
           ++c)
        if (edges.is_near(grid.shape(c).center()))
          distances[c] = edges.zone_at(grid.shape(c).center());

      // Fitted like the factors of local_error(). Where the cells differ in
      // size, less of their errors cancels.
      const unsigned int degree   = solution.degree();
      const double       constant = degree == 1 ? 0.011 : 0.0027,
                   if_coarse      = degree == 1 ? 1 : 2.5;
      collectively(grid.communicator, [&] {
        RoughData<dim> rough_data(solution.equation);
        for (unsigned int c = 0; c < grid.n_owned_cells(); ++c)
          {
            if (grid.is_cut(c) || grid.parts(c).empty())
              continue;
            const double size     = grid.shape(c).size(),
                         distance = std::max(distances[c], size),
                         scale    = of_material[grid.material_of(c, 0)];
            // A source that is too rough for its cell also leaves an error
            // there.
            const DataError data = rough_data.in(c, shares[c] > 3e-3 * scale);
            const double    volume =
              std::abs(determinant(grid.shape(c).edge_matrix()));
            const double smooth =
              shares[c] * volume * std::pow(size / distance, degree) *
              constant * (size > 1.5 * grid.cell_size() ? if_coarse : 1);
            // A cell disturbs only the interface within about its distance.
            const double area = std::pow(std::max(radius, distance), dim - 1);
            shares[c]         = smooth / (distance * area * scale);
            // In a narrow domain all of a source's error may cross the
            // interface.
            shares[c] += (data.dipole / distance + data.source) /
                         (std::min(area, grid.interface_measure()) * scale);
          }
      });
      return shares;
    }

    /**
     * The error that arises at a point of a facet. It shows in how much the
     * patches depend on their radius, and in what they leave of the interface
     * conditions. At degree 1 the misfit tells of noise that no radius averages
     * away.
     *
     * The factors put the estimate near three times the true error over the
     * verification problems and bodies in a field. With half of them it falls
     * below it on some.
     */
    template <int dim>
    double local_error(const RecoveredSolution<dim> &solution,
                       const double                 *scales,
                       const std::vector<double>    &raw_errors,
                       const unsigned int            k,
                       const std::size_t             q)
    {
      const CutGrid<dim>        &grid  = solution.grid;
      const Facet<dim>          &facet = grid.facets()[k];
      const InterfacePoint<dim> &point = solution.points_of_facet(k)[q];
      const double               size  = grid.shape(facet.cell).size();

      std::array<Tensor<1, dim>, 2> gradient, flux;
      double own = 0, departure = 0, gradient_scale = 0, flux_scale = 0;
      for (const Side side : both_sides)
        {
          if (facet.parts[side] == no_index)
            continue;

          const Tensor<2, dim> conductivity = solution.conductivity(
            facet.parts[side], facet.points_of(side)[q].point);
          const double      relative = magnitude(conductivity) / scales[side];
          const Point<dim> &unit     = facet.points_of(side)[q].unit;
          const Patch<dim> *patch    = solution.tube.is_fitted(k) ?
                                         &solution.patches.of(k, side) :
                                         nullptr;
          const Part        part     = facet.parts[side];
          const auto        raw_gradient = [&] {
            return solution.u.at(part, unit, grid.shape_of(part).map(unit))
              .gradient;
          };
          const Tensor<1, dim> fit = patch != nullptr ?
                                       patch->polynomial.gradient(point.point) :
                                       raw_gradient();
          gradient[side]           = solution.method == Recovery::tube ?
                                       -invert(conductivity) * point.flux[side] :
                                       fit;
          flux[side]               = -conductivity * gradient[side];
          gradient_scale           = std::max(gradient_scale, 1 / relative);
          flux_scale               = std::max(flux_scale, scales[side]);
          double off_fit = (point.flux[side] + conductivity * fit).norm() /
                           scales[side],
                 of_fit =
                   patch == nullptr ?
                     0 :
                     relative * (1.5 * patch->error +
                                 (solution.degree() == 1 ? 10 : 0) *
                                   patch->misfit / (patch->radius * size));

          // No polynomial of a ball follows u across a curved film, but the raw
          // flux does. The flux is as good as that, but for their difference.
          constexpr double safety = 2;
          if (part < raw_errors.size() && is_film(grid, part))
            if (const double off_raw =
                  (raw_errors[part] +
                   safety * (point.flux[side] + conductivity * raw_gradient())
                              .norm()) /
                  scales[side];
                off_raw < off_fit + of_fit)
              std::tie(off_fit, of_fit) = std::pair(off_raw, 0.);
          departure = std::max(departure, off_fit);
          own       = std::max(own, of_fit);
        }

      double mismatch = 0;
      if (facet.is_skin())
        {
          const Side           side = facet.solid_side();
          const Tensor<1, dim> normal =
            (side == inside ? 1. : -1.) * point.normal;
          const auto data_at = [&](const Point<dim> &x) {
            return solution.equation.robin_data(
              solution.equation.skin_condition(facet),
              {facet.parts[side], facet.points_of(side)[q].unit, x},
              normal);
          };
          if (const RobinData data = data_at(point.point);
              data.flux_factor != 0)
            mismatch = std::abs(data.value_factor * point.u[side] -
                                flux[side] * normal - data.target) /
                       (flux_scale + data.value_factor * gradient_scale * size);
          else
            // A prescribed value gives the slope along the skin.
            for (unsigned int d = 0; d < dim; ++d)
              {
                const Tensor<1, dim> step =
                  1e-3 * size *
                  (Point<dim>::unit_vector(d) - normal[d] * normal);
                const double rise = (data_at(point.point + step).target -
                                     data_at(point.point - step).target) /
                                    2;
                mismatch = std::max(mismatch,
                                    std::abs(gradient[side] * step - rise) /
                                      (1e-3 * size * gradient_scale));
              }
        }
      else
        {
          const ContactLaw<dim> &law = grid.materials.contact(facet.materials);
          mismatch =
            std::abs((flux[outside] - flux[inside]) * point.normal -
                     law
                       .unchecked_at(
                         {point.point, solution.equation.time, 0, point.normal})
                       .source) /
            flux_scale;
          if (const Tensor<1, dim> jump = gradient[outside] - gradient[inside];
              law.is_continuous())
            mismatch = std::max(
              mismatch,
              0.25 * (jump - (jump * point.normal) * point.normal).norm() /
                gradient_scale);
        }
      return (dim == 3 ? 2.5 : 3.5) * mismatch + own + departure;
    }

    /// A facet's points beyond the zone round the edges, and each side's
    /// largest flux there.
    struct FacetPeaks
    {
      std::array<double, 2>     flux{};
      std::vector<unsigned int> points;
    };

    /**
     * Collective. The errors are measured against the computed peak, which may
     * itself be false, as where a cell bridges a gap. The true peak is at least
     * the largest flux less its error, and this is the ratio of the two for
     * each interface.
     */
    template <int dim>
    std::vector<double> peak_inflation(const CutGrid<dim>            &grid,
                                       const std::vector<FacetPeaks> &facets,
                                       const std::vector<double>     &local,
                                       const std::vector<double>     &peaks,
                                       const std::vector<double>     &scales)
    {
      std::vector<double> sure(scales.size()), inflation;
      for (std::size_t slot = 0; slot < sure.size(); ++slot)
        sure[slot] = 1 - peaks[slot] / scales[slot];
      for (std::size_t k = 0; k < local.size(); ++k)
        for (const Side side : both_sides)
          if (!facets[k].points.empty())
            {
              const std::size_t slot = 2 * grid.facets()[k].interface + side;
              sure[slot]             = std::max(
                sure[slot],
                1 - (peaks[slot] - facets[k].flux[side]) / scales[slot] -
                  local[k]);
            }
      Utilities::MPI::max(sure, grid.communicator, sure);

      // If the estimate exceeds the flux at every point, there is no scale for
      // a relative error. Report a large one, so that the caller refines.
      for (std::size_t slot = 0; slot < sure.size(); slot += 2)
        inflation.push_back(
          1 / std::max(std::min({1., sure[slot], sure[slot + 1]}), 0.05));
      return inflation;
    }
  } // namespace

  template <int dim>
  Estimate estimate_flux_error(const RecoveredSolution<dim> &solution,
                               const std::vector<double>    &cell_errors,
                               const Edges<dim>             &edges,
                               const std::vector<double>    &least_scales,
                               std::vector<bool>             is_left_out,
                               const std::vector<double>    &raw_errors)
  {
    is_left_out.resize(solution.grid.interfaces().size());
    const CutGrid<dim> &grid = solution.grid;
    Assert(grid.has_interface(), ExcMessage("There is no flux to judge."));
    AssertDimension(cell_errors.size(), grid.n_owned_cells());
    std::vector<FacetPeaks>   facets(grid.facets().size());
    std::vector<double>       largest(2 * grid.interfaces().size());
    std::vector<unsigned int> is_judged(grid.interfaces().size());
    for (unsigned int k = 0; k < facets.size(); ++k)
      for (unsigned int q = 0; q < solution.points_of_facet(k).size(); ++q)
        if (const InterfacePoint<dim> &point = solution.points_of_facet(k)[q];
            !is_left_out[point.interface] &&
            !edges.hides(point.point, point.interface) &&
            !is_in_rim(grid, grid.facets()[k]))
          {
            facets[k].points.push_back(q);
            is_judged[point.interface] = 1;
            for (const Side side : both_sides)
              {
                facets[k].flux[side] =
                  std::max(facets[k].flux[side], point.flux[side].norm());
                largest[2 * point.interface + side] = std::max(
                  largest[2 * point.interface + side], facets[k].flux[side]);
              }
          }
    Utilities::MPI::max(largest, grid.communicator, largest);
    Utilities::MPI::max(is_judged, grid.communicator, is_judged);
    // The zone may cover all of a narrow face.
    for (std::size_t k = 0; k < is_judged.size() && dim == 3; ++k)
      is_left_out[k] = is_judged[k] == 0;
    std::vector<double> scales = flux_scales(solution, largest);
    for (std::size_t slot = 0; slot < scales.size() && !least_scales.empty();
         ++slot)
      scales[slot] = std::max(
        scales[slot], least_scales[grid.interfaces()[slot / 2][slot % 2]]);

    for (std::size_t slot = 0; slot < scales.size(); ++slot)
      if (is_left_out[slot / 2])
        scales[slot] = std::numeric_limits<double>::max();

    Estimate estimate;
    estimate.scales       = scales;
    estimate.is_left_out  = is_left_out;
    estimate.patch_radius = solution.tube.patch_sizes(grid.cell_size()).largest;
    estimate.local.resize(facets.size());
    collectively(grid.communicator, [&] {
      for_ranges(
        facets.size(), 32, [&](const std::size_t begin, const std::size_t end) {
          for (std::size_t k = begin; k < end; ++k)
            for (const unsigned int q : facets[k].points)
              estimate.local[k] =
                std::max(estimate.local[k],
                         local_error(solution,
                                     &scales[2 * grid.facets()[k].interface],
                                     raw_errors,
                                     k,
                                     q));
        });
    });
    for (std::size_t k = 0; k < facets.size(); ++k)
      for (const Side side : both_sides)
        if (const Facet<dim> &facet = grid.facets()[k];
            !facets[k].points.empty() && !solution.tube.is_fitted(k) &&
            facet.parts[side] < raw_errors.size())
          estimate.local[k] = std::max(estimate.local[k],
                                       raw_errors[facet.parts[side]] /
                                         scales[2 * facet.interface + side]);
    estimate.remote = remote_errors(solution, cell_errors, edges, scales);

    const std::vector<double> inflation =
      peak_inflation(grid, facets, estimate.local, largest, scales);
    for (std::size_t k = 0; k < facets.size(); ++k)
      {
        estimate.local[k] *=
          facets[k].points.empty() ? 0 : inflation[grid.facets()[k].interface];
        estimate.largest_local =
          std::max(estimate.largest_local, estimate.local[k]);
      }
    for (double &error : estimate.remote)
      estimate.total_remote += error;
    estimate.largest_local =
      Utilities::MPI::max(estimate.largest_local, grid.communicator);
    estimate.total_remote =
      Utilities::MPI::sum(estimate.total_remote, grid.communicator);

    // No measure sees the round-off in u, which is smooth.
    estimate.largest_local += 3e-13 * grid.diameter() / grid.cell_size();
    Assert(!(estimate.largest_local < 0 || estimate.total_remote < 0),
           ExcMessage("Errors add up and never cancel."));
    return estimate;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Estimate estimate_flux_error(const RecoveredSolution<dim> &,        \
                                        const std::vector<double> &,           \
                                        const Edges<dim> &,                    \
                                        const std::vector<double> &,           \
                                        std::vector<bool>,                     \
                                        const std::vector<double> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
