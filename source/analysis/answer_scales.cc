#include <interflux/internal/analysis/answer_scales.h>
#include <interflux/internal/analysis/data_range.h>
#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/analysis/truncation.h>
#include <interflux/internal/solvers/stopping_rule.h>

namespace Interflux::internal
{
  namespace
  {
    /// How far an interface is moved off degenerate places, relative to the
    /// coordinates, and how far the areas of curved faces from CAD are off.
    constexpr double interface_shift = 2e-12, face_error = 5e-5;

    /// How far the contour of an image may be off as a whole, in voxels.
    constexpr double contour_shift = 0.05;

    /// What its thickness does to the answers round a sheet: about that times
    /// its logarithm.
    constexpr double sheet_error = 14 * sheet_thinness;

    template <int dim>
    class ScaleFinder : Solved<dim>, public AnswerScales
    {
      using Solved<dim>::u;
      using Solved<dim>::equation;
      using Solved<dim>::settings;
      using Solved<dim>::totals;
      using Solved<dim>::steps;

    public:
      ScaleFinder(const Solved<dim>            &solved,
                  const std::vector<Indicator> &indicators)
        : Solved<dim>(solved)
        , grid(u.grid)
        , indicators(indicators)
      {
        find_range();
        find_flow();
        find_geometric_error();
        find_data_error();
        truncation_error = estimate_truncation(u, equation, energy, range);
      }

    private:
      void find_range()
      {
        DataRange data = data_range(equation);
        if (u.mean_gradient.norm() > 0)
          data.is_bound = {};
        std::array<double, 2> ends = data.ends;
        for (Summary::InMaterial &material : totals.materials)
          {
            std::array<bool, 2> &held = is_held.emplace_back();
            if (!material.mean_u)
              continue;
            if ((held[0] = data.is_bound[0] && *material.min_u <= data.ends[0]))
              material.min_u = std::min(data.ends[0], *material.mean_u);
            if ((held[1] = data.is_bound[1] && *material.max_u >= data.ends[1]))
              material.max_u = std::max(data.ends[1], *material.mean_u);
            ends = {std::min(ends[0], *material.min_u),
                    std::max(ends[1], *material.max_u)};
          }
        // A constant has the solver's error, which no grid lowers.
        const double size = std::max(-ends[0], ends[1]);
        range             = std::max({ends[1] - ends[0],
                          grid.has_far_field() ?
                                        grid.exterior->gradient.norm() * grid.diameter() :
                                        0,
                                      std::min(equation.range, size),
                                      1e-4 * std::max(equation.range, size)});
        solver_error      = round_off +
                       (totals.solver == Solver::multigrid ?
                          accepted_solver_error(settings) :
                          0) +
                       (totals.nonlinear_iterations > 0 ? 1e-8 : 0);
        // Beside a front u wavers, which tells nothing of the other answers.
        step_error = steps != nullptr && range > 0 &&
                         std::count(steps->has_front.begin(),
                                    steps->has_front.end(),
                                    1U) == 0 ?
                       steps->largest / range :
                       0;
      }

      void find_flow()
      {
        double least_conductance = std::numeric_limits<double>::max();
        for (const Part part : grid.owned_parts())
          {
            const bool is_far = grid.is_far(grid.cell_of(part));
            if (is_far && grid.has_far_field())
              continue;
            energy += equation.error_weight(part) * indicators[part].solution;
            volume += is_far ? 0 : indicators[part].volume;
            least_conductance = std::min(
              least_conductance,
              magnitude(equation.conductivity(first_location(grid, part))));
          }
        volume = Utilities::MPI::sum(volume, grid.communicator);
        least_conductance =
          Utilities::MPI::min(least_conductance, grid.communicator) * volume /
          std::pow(grid.diameter(), 2);

        // Where inflow and outflow cancel in each total, the energy tells how
        // much flows. Once u has settled in time, the flow that brought it
        // there counts.
        flow = std::max(
          {grid.has_far_field() ? 0 : largest_total(totals),
           range > 0 ? Utilities::MPI::sum(energy, grid.communicator) / range :
                       0,
           totals.time ? std::abs(totals.time->stored_energy) / totals.time->t :
                         0,
           (totals.time ? 1e-3 : 1e-6) * least_conductance * range});
        energy = flow * range;
      }

      /// Find the relative error of the geometry: the shift of the interfaces
      /// over the thickness of the thinnest material or zone, plus the error of
      /// curved faces from CAD.
      void find_geometric_error()
      {
        const unsigned int  n = grid.materials.size();
        std::vector<double> sums(2 * n);
        for (const Part part : grid.owned_parts())
          sums[grid.zone_of(part)] += indicators[part].volume;
        for (const Facet<dim> &facet : grid.facets())
          for (const Part part : facet.parts)
            if (part != no_index)
              sums[n + grid.zone_of(part)] +=
                facet.measure * grid.sweep(facet.centroid);
        Utilities::MPI::sum(sums, grid.communicator, sums);
        double largest = 0; // Of the area over the volume.
        for (unsigned int m = 0; m < n; ++m)
          largest = std::max(largest, sums[m] > 0 ? sums[n + m] / sums[m] : 0);
        const auto &solids = grid.geometry.solids();
        geometric_error =
          std::min(interface_shift * grid.reach() * largest, face_error) +
          contour_shift * settings.sample_spacing * largest +
          (solids.sagitta > 0 && solids.faceting_angle == 0 ? face_error : 0) +
          (grid.geometry.has_sheets() ? sheet_error : 0);
      }

      /// Find the relative error of the data. A layer that has moved changes u
      /// by its shift times the gradient beside it.
      void find_data_error()
      {
        constexpr double least_fraction = 0.3, safety = 2;
        double           steepest = 0;
        for (const Facet<dim> &facet : grid.facets())
          for (const Part part : facet.parts)
            if (this->layer_shift > 0 && facet.is_seam() &&
                part < indicators.size() &&
                grid.fraction(part) > least_fraction)
              steepest = std::max(
                steepest,
                indicators[part].solution / indicators[part].volume /
                  magnitude(equation.conductivity(first_location(grid, part))));
        steepest = std::sqrt(Utilities::MPI::max(steepest, grid.communicator));
        data_error =
          safety *
          std::max(this->quadrature_error,
                   range > 0 ? this->layer_shift * steepest / range : 0);
      }

      const CutGrid<dim>           &grid;
      const std::vector<Indicator> &indicators;
    };
  } // namespace

  template <int dim>
  AnswerScales find_answer_scales(const Solved<dim>            &solved,
                                  const std::vector<Indicator> &indicators)
  {
    const ScaleFinder<dim> finder(solved, indicators);
    return static_cast<const AnswerScales &>(finder);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template AnswerScales find_answer_scales(const Solved<dim> &,                \
                                           const std::vector<Indicator> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
