#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/peak_errors.h>
#include <interflux/internal/analysis/singular_edges.h>
#include <interflux/internal/analysis/totals.h>
#include <interflux/internal/problem/collectively.h>

namespace Interflux::internal
{
  namespace
  {
    /// A peak within this many cells of an edge is the edge's.
    constexpr double edge_cells = 1.5;

    /// What has a peak.
    enum class Quantity
    {
      flux,
      field,
      tangential_field
    };

    template <int dim>
    double size_of(const Quantity             quantity,
                   const InterfacePoint<dim> &point,
                   const Side                 side)
    {
      return quantity == Quantity::tangential_field ?
               tangential_field(point, side) :
               (quantity == Quantity::flux ? point.flux : point.field)[side]
                 .norm();
    }

    /// How much higher a @p quantity may be between the @p points of a facet
    /// than at the highest one: half of its drop to the nearest ones.
    template <int dim>
    double shortfall(const Quantity                              quantity,
                     const ArrayView<const InterfacePoint<dim>> &points,
                     const InterfacePoint<dim>                  &highest,
                     const Side                                  side)
    {
      std::vector<std::pair<double, double>> drops;
      for (const InterfacePoint<dim> &point : points)
        drops.emplace_back(point.point.distance(highest.point),
                           size_of(quantity, highest, side) -
                             size_of(quantity, point, side));
      std::sort(drops.begin(), drops.end());
      double drop = 0;
      for (std::size_t k = 0;
           k < std::min<std::size_t>(2 * dim - 1, drops.size());
           ++k)
        drop = std::max(drop, drops[k].second);
      return drop / 2;
    }

    /// The interfaces on which an @p edge lies. One that ends on the rim of a
    /// sheet has the rim's edges too, since the sheet stands for one of no
    /// thickness.
    template <int dim>
    std::set<unsigned int> interfaces_at(const CutGrid<dim>   &grid,
                                         const EdgePoint<dim> &edge)
    {
      std::set<unsigned int> found     = {grid.facets()[edge.facet].interface};
      double                 thickness = 0;
      for (const InterfacePiece<dim> &piece : edge.pieces)
        thickness =
          std::max(thickness, sheet_thinness * sheet_width(grid, piece));
      for (const InterfacePiece<dim> &piece : edge.pieces)
        for (unsigned int k = 0;
             k < grid.interfaces().size() &&
             std::abs((edge.point - piece.centroid) * piece.normal) < thickness;
             ++k)
          if (grid.interfaces()[k] ==
              std::array{grid.materials.owner(
                           static_cast<unsigned int>(piece.materials[inside])),
                         grid.materials.owner(static_cast<unsigned int>(
                           piece.materials[outside]))})
            found.insert(k);
      return found;
    }

    /// The finite elements' own flux at the point @p q of the facet @p k.
    template <int dim>
    Tensor<1, dim> raw_flux(const RecoveredSolution<dim> &solution,
                            const unsigned int            k,
                            const std::size_t             q,
                            const Side                    side)
    {
      const Facet<dim>        &facet = solution.grid.facets()[k];
      const Part               part  = facet.parts[side];
      const SurfacePoint<dim> &at    = facet.points_of(side)[q];
      return -solution.conductivity(part, at.point) *
             solution.u
               .at(part, at.unit, solution.grid.shape_of(part).map(at.unit))
               .gradient;
    }
  } // namespace

  template <int dim>
  void mark_singular_peaks(const Equation<dim> &equation,
                           const Edges<dim>    &edges,
                           Summary             &summary)
  {
    struct Place
    {
      Point<dim> point;
      double     cell_size, interface;
    };
    const CutGrid<dim> &grid = equation.grid();
    std::vector<double> numbers;
    collectively(grid.communicator, [&] {
      for (const EdgePoint<dim> &edge : edges.own_points())
        if (const Facet<dim> &facet = grid.facets()[edge.facet];
            is_singular(grid, equation.problem(), edge))
          for (const unsigned int interface : interfaces_at(grid, edge))
            append_numbers(Place{edge.point,
                                 grid.shape(facet.cell).size(),
                                 double(interface)},
                           numbers);
    });

    const auto distance = [](const Place &place, const Peak &peak) {
      Point<dim> point;
      std::copy_n(peak.point.begin(), dim, point.begin_raw());
      return point.distance(place.point);
    };
    std::vector<double> nearest(summary.interfaces.size(),
                                std::numeric_limits<double>::max());
    for (const auto &list :
         Utilities::MPI::all_gather(grid.communicator, numbers))
      for (const double *next = list.data(); next != list.data() + list.size();)
        {
          const auto place = read_numbers<Place>(next);
          const auto mark  = [&](Peak &peak) {
            peak.is_singular =
              peak.is_singular ||
              (peak.flux > 0 &&
               distance(place, peak) < edge_cells * place.cell_size);
          };
          std::for_each(summary.peaks.begin(), summary.peaks.end(), mark);
          if (const auto k = static_cast<std::size_t>(place.interface);
              k < nearest.size())
            {
              Summary::OnInterface &pair = summary.interfaces[k];
              mark(pair.peak);
              for (std::optional<Peak> *field : {&pair.field_peaks[inside],
                                                 &pair.field_peaks[outside],
                                                 &pair.tangential_peak})
                if (*field)
                  mark(**field);
              if (distance(place, pair.peak) < nearest[k])
                {
                  nearest[k] = distance(place, pair.peak);
                  pair.singular_edge.assign(place.point.begin_raw(),
                                            place.point.end_raw());
                }
            }
        }
  }

  template <int dim>
  std::vector<double> add_peak_errors(const RecoveredSolution<dim> &solution,
                                      const Edges<dim>             &edges,
                                      const Estimate               &estimate,
                                      const std::vector<double>    &raw_errors,
                                      const std::vector<double> &least_fluxes,
                                      const std::vector<std::string> &goals,
                                      Summary                        &summary)
  {
    // Points far below a peak are left out, since the raw error of a sliver
    // says little.
    constexpr double    near_peak = 0.8;
    const CutGrid<dim> &grid      = solution.grid;
    const std::size_t   n         = summary.interfaces.size();

    if (n == 0)
      return {};

    // The peaks of the flux on each interface, then on each side of all of
    // them, and then the three of the field on each interface.
    std::vector<std::pair<std::string, const Peak *>> peaks;
    for (std::size_t k = 0; k < n; ++k)
      peaks.emplace_back(answer_path("interfaces", k, "max_flux"),
                         &summary.interfaces[k].peak);
    peaks.emplace_back("peak_inside/flux", &summary.peaks[inside]);
    peaks.emplace_back("peak_outside/flux", &summary.peaks[outside]);
    for (std::size_t k = 0; k < n; ++k)
      for (const auto &[key, peak] : field_peaks_of(summary.interfaces[k]))
        peaks.emplace_back(answer_path("interfaces", k, key), peak);
    std::vector<bool> is_wanted;
    is_wanted.reserve(peaks.size());
    for (const auto &[path, peak] : peaks)
      is_wanted.push_back(peak != nullptr && !peak->is_singular &&
                          peak->flux > 0 && is_goal(goals, path));

    // Smaller cells at a rim would only resolve the rim's own singularity.
    std::set<Part> at_rims;
    for (const Facet<dim> &facet : grid.facets())
      if (is_in_rim(grid, facet))
        at_rims.insert(facet.parts[facet.solid_side()]);

    // Each peak's error is the most by which the exact value at any point can
    // exceed it.
    std::vector<double> errors(peaks.size()), of_facets(grid.facets().size());
    const auto          look_at = [&](const unsigned int k,
                             const std::size_t  q,
                             const Side         side) {
      const auto                 points = solution.points_of_facet(k);
      const InterfacePoint<dim> &point  = points[q];
      const Part                 part   = grid.facets()[k].parts[side];
      const std::size_t first_field = n + 2 + 3 * std::size_t(point.interface);
      const bool        has_goal = !estimate.scales.empty() &&
                            !estimate.is_left_out[point.interface],
                 is_judged =
                   has_goal && !edges.hides(point.point, point.interface);

      for (const auto &[slot, quantity] :
           {std::pair<std::size_t, Quantity>{point.interface, Quantity::flux},
            {n + side, Quantity::flux},
            {first_field + side, Quantity::field},
            {first_field + 2, Quantity::tangential_field}})
        {
          const double peak = peaks[slot].second->flux,
                       size = size_of(quantity, point, side), gap = peak - size;
          if (size < near_peak * peak)
            continue;
          // The recovered flux is also as good as the raw one, but for the
          // difference between the two.
          double error = part < raw_errors.size() ? raw_errors[part] : 0;
          if (is_judged)
            error = std::min(
              (estimate.local[k] + estimate.total_remote) *
                estimate.scales[2 * point.interface + side],
              error +
                (point.flux[side] - raw_flux(solution, k, q, side)).norm());
          const double per_flux =
            quantity == Quantity::flux ?
                       1 :
                       magnitude(invert(solution.conductivity(
                part, grid.facets()[k].points_of(side)[q].point)));
          const double excess =
            error * per_flux - gap +
            (gap <= 0 && peak > 0 ? shortfall(quantity, points, point, side) :
                                             0);
          errors[slot] = std::max(errors[slot], excess);
          // The tangential field may be zero, so its scale is the whole
          // field's.
          const double scale = quantity == Quantity::tangential_field ?
                                          peaks[first_field + side].second->flux :
                                          peak;
          if (has_goal && !is_judged && is_wanted[slot] &&
              at_rims.count(part) == 0)
            of_facets[k] = std::max(
              of_facets[k],
              excess /
                std::max(scale,
                         per_flux * least_fluxes[grid.material_of(part)]));
        }
    };
    for (unsigned int k = 0; k < grid.facets().size(); ++k)
      for (std::size_t q = 0; q < solution.points_of_facet(k).size(); ++q)
        for (const Side side : both_sides)
          if (grid.facets()[k].parts[side] != no_index)
            look_at(k, q, side);
    Utilities::MPI::max(errors, grid.communicator, errors);

    const auto record = [&](const std::size_t slot, const double scale) {
      if (const auto &[path, peak] = peaks[slot]; peak != nullptr)
        summary.estimated_errors[path] =
          peak->is_singular ?
            std::numeric_limits<double>::infinity() :
            errors[slot] +
              (estimate.of_time_and_data + 1e-10) * std::max(scale, peak->flux);
    };
    for (std::size_t slot = 0; slot < n + 2; ++slot)
      record(slot, 0);
    for (std::size_t first = n + 2; first < peaks.size(); first += 3)
      {
        double weaker_field = std::numeric_limits<double>::max();
        for (const Side side : both_sides)
          if (const Peak *peak = peaks[first + side].second)
            {
              record(first + side, 0);
              weaker_field = std::min(weaker_field, peak->flux);
            }
        record(first + 2, weaker_field);
      }
    return of_facets;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template void mark_singular_peaks(                                           \
    const Equation<dim> &, const Edges<dim> &, Summary &);                     \
  template std::vector<double> add_peak_errors(                                \
    const RecoveredSolution<dim> &,                                            \
    const Edges<dim> &,                                                        \
    const Estimate &,                                                          \
    const std::vector<double> &,                                               \
    const std::vector<double> &,                                               \
    const std::vector<std::string> &,                                          \
    Summary &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
