#include <interflux/internal/analysis/answer_list.h>
#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/data_range.h>
#include <interflux/internal/analysis/gross_flow.h>
#include <interflux/internal/analysis/residuals.h>
#include <interflux/internal/analysis/singular_edges.h>
#include <interflux/internal/analysis/unresolved.h>
#include <interflux/internal/analysis/value_jumps.h>
#include <interflux/internal/solvers/stopping_rule.h>

#include <deal.II/numerics/rtree.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// A total counts as at least this share of the largest, and a probe's flux
    /// as the second of the typical flux.
    constexpr double least_total = 0.01, least_flux = 0.1;

    /// The flux on an interface counts as at least this share of the largest
    /// one.
    constexpr double negligible_flux = 1e-4;

    /// A smaller jump of the prescribed values, relative to the range of u, is
    /// taken for their rounding.
    constexpr double least_jump = 1e-3;

    /// The largest error in a cell over the one that the indicator gives: of
    /// the flux, and of u.
    constexpr double peak_to_mean = 3, value_safety = 1.3;

    /// How far an interface is moved off degenerate places, relative to the
    /// coordinates, and how far the areas of curved faces from CAD are off.
    constexpr double interface_shift = 2e-12, face_error = 5e-5;

    /// The error that the steps cause in an answer is taken as the first
    /// multiple of its signed estimate. That can pass through zero, so the
    /// second multiple of the relative error of u is added.
    constexpr double step_safety = 2, step_floor = 0.25;

    /// A part that has less than this share of its cell may be a film.
    constexpr double film_fraction = 0.25;

    /// The totals of a @p summary by their paths, with those of the two sides
    /// if it @p has_sides.
    std::map<std::string, double> totals_by_path(const Summary &summary,
                                                 const bool     has_sides)
    {
      std::map<std::string, double> totals;
      for (const auto &[id, flux] : summary.boundary_fluxes)
        totals[answer_path("boundary_fluxes", id)] = flux;
      for (const auto &[name, flux] : skin_fluxes(summary))
        totals[answer_path("boundary_fluxes", name)] = flux;
      for (std::size_t k = 0; k < summary.interfaces.size(); ++k)
        totals[answer_path("interfaces", k, "total_flux")] =
          summary.interfaces[k].total_flux;
      if (has_sides)
        totals.insert({{"total_flux_inside", summary.total_flux_inside},
                       {"total_flux_outside", summary.total_flux_outside}});
      return totals;
    }

    template <int dim>
    class AnswerLister : Solved<dim>
    {
      using Solved<dim>::u;
      using Solved<dim>::equation;
      using Solved<dim>::settings;
      using Solved<dim>::totals;
      using Solved<dim>::summary;
      using Solved<dim>::steps;

    public:
      AnswerLister(const Solved<dim> &solved, double &jump_reach)
        : Solved<dim>(solved)
        , grid(u.grid)
        , extremes(add_extremes(u, totals))
        , indicators(residual_indicators(u, equation))
      {
        find_range();
        find_flow();
        add_geometric_noise();
        add_data_error();
        const ValueJumps<dim> jumps =
          find_value_jumps(equation, this->features.edges, least_jump * range);
        infinite_totals = jumps.infinite_totals;
        at_jumps        = jumps.points;

        if (jump_reach == 0)
          jump_reach = 4 * jumps.cell_size;
        sum_indicators(jumps.points, jump_reach);
        find_flux_errors();

        list.site_errors.resize(grid.n_owned_cells());
        if (&totals == &summary)
          {
            add_materials();
            add_probes();
            add_totals();
            add_energies();
          }
        add_conductances();
      }

      AnswerList<dim> list;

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
                                      std::min(equation.range, size),
                                      1e-4 * std::max(equation.range, size)});
        noise             = round_off +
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
            energy += equation.error_weight(part) * indicators[part].solution;
            volume += indicators[part].volume;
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
          {largest_total(totals),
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
      void add_geometric_noise()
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
        double largest = 0;
        for (unsigned int m = 0; m < n; ++m)
          largest = std::max(largest,
                             sums[m] > 0 ? interface_shift * grid.reach() *
                                             sums[n + m] / sums[m] :
                                           0);
        const auto &solids = grid.geometry.solids();
        geometric =
          std::min(largest, face_error) +
          (solids.sagitta > 0 && solids.faceting_angle == 0 ? face_error : 0);
      }

      /// A layer that has moved changes u by the gradient beside it.
      void add_data_error()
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
        list.of_data =
          safety *
          std::max(this->quadrature_error,
                   range > 0 ? this->layer_shift * steepest / range : 0);
      }

      void sum_indicators(const std::vector<Point<dim>> &jumps,
                          const double                   reach)
      {
        // At a jump of the values the error's energy is the same on every grid.
        // But the influence of a place on a finite answer falls with its
        // distance from a prescribed value.
        const auto tree = pack_rtree(jumps);
        list.cell_indicators.resize(grid.n_owned_cells());
        for (const Part part : grid.owned_parts())
          {
            const CellShape<dim> &shape = grid.shape_of(part);
            if (Point<dim> nearest;
                tree.query(boost::geometry::index::nearest(shape.center(), 1),
                           &nearest) > 0)
              indicators[part].energy *=
                std::min(1., nearest.distance(shape.center()) / reach);
            if (!(energy > 0))
              continue;
            const double own = equation.error_weight(part) *
                               indicators[part].energy / energy,
                         of_front = steps != nullptr ?
                                      steps->of_fronts[part] / range :
                                      0;
            list.cell_indicators[grid.cell_of(part)] += own + of_front;
            list.of_fronts +=
              of_front + (steps != nullptr &&
                              steps->has_front[grid.material_of(part)] != 0 ?
                            own :
                            0);
            list.of_films +=
              steps != nullptr && grid.fraction(part) < film_fraction ? own : 0;
          }
        list.indicator = total_of(list.cell_indicators);
        list.of_fronts = total_of({list.of_fronts});
        list.of_films  = total_of({list.of_films});

        list.unresolved = unresolved_flows(u, equation, this->features, range);
        for (double &share : list.unresolved)
          share = flow > 0 ? share / flow : 0;
        unresolved = total_of(list.unresolved);
      }

      double total_of(const std::vector<double> &shares) const
      {
        return Utilities::MPI::sum(
          std::accumulate(shares.begin(), shares.end(), 0.), grid.communicator);
      }

      void find_flux_errors()
      {
        // Each material's conductivity, and then the largest flux and the
        // largest gradient in a whole cell.
        std::vector<double> largest(grid.materials.size() + 2);
        double &flux = largest[largest.size() - 2], &gradient = largest.back();
        for (const Part part : grid.owned_parts())
          {
            const Indicator &own = indicators[part];
            const double     conductivity =
              magnitude(equation.conductivity(first_location(grid, part)));
            list.flux_errors.push_back(
              peak_to_mean * std::sqrt(own.energy / own.volume * conductivity));
            largest[grid.material_of(part)] =
              std::max(largest[grid.material_of(part)], conductivity);
            const double slope =
              grid.is_whole(part) ?
                std::sqrt(own.solution / own.volume / conductivity) :
                0;
            gradient = std::max(gradient, slope);
            flux     = std::max(flux, conductivity * slope);
          }
        Utilities::MPI::max(largest, grid.communicator, largest);
        for (unsigned int m = 0; m < grid.materials.size(); ++m)
          list.least_fluxes.push_back(negligible_flux *
                                      std::min(flux, largest[m] * gradient));
      }

      void add(const std::string &path,
               const double       number,
               const double       scale,
               const double       local,
               const double       of_steps,
               const Answer::Kind kind = Answer::value)
      {
        Answer &answer = list.answers[path] = {
          number, scale, kind, local + unresolved * scale};
        answer.steps =
          step_safety * std::abs(of_steps) + step_floor * step_error * scale;
        answer.noise =
          (noise + geometric + list.of_data) * scale + answer.steps;
      }

      void add_value(const std::string &path,
                     const double       number,
                     const double       local,
                     const double       of_steps)
      {
        add(path, number, range, local, of_steps);
        list.answers[path].noise += 1e-13 * std::abs(number);
      }

      /// The largest error that the steps have left in u at the first and the
      /// last point of a @p part.
      double step_error_in(const Part part) const
      {
        double largest = 0;
        for (const auto &q : {grid.rule(part).front(), grid.rule(part).back()})
          if (steps != nullptr)
            largest = std::max(
              largest,
              std::abs(u.basis.interpolate(steps->of_u[part], q.unit).value));
        return largest;
      }

      void add_materials()
      {
        const std::vector<unsigned int> &used = grid.materials.used();
        std::vector<unsigned int>        position(grid.materials.size());
        std::vector<std::string>         paths;
        std::vector<bool>                wanted;
        for (unsigned int k = 0; k < used.size(); ++k)
          {
            position[used[k]] = k;
            for (const char *key : {"min_u", "max_u"})
              wanted.push_back(
                is_goal(settings.goals,
                        paths.emplace_back(answer_path(
                          "materials", totals.materials[k].name, key))));
          }

        // A part counts for an extreme as far as its error exceeds its gap to
        // that. An extreme that the data give has no error, however close a
        // part comes to it.
        std::vector<double> locals(paths.size()), of_steps(paths.size());
        for (const Part part : grid.owned_parts())
          for (unsigned int end = 0, k = position[grid.material_of(part)];
               end < 2;
               ++end)
            if (const Summary::InMaterial &material = totals.materials[k];
                material.mean_u && !is_held[k][end] && range > 0)
              {
                const double gap = std::abs(
                               extremes[part][end] -
                               *(end == 0 ? material.min_u : material.max_u)),
                             error = value_safety *
                                       std::sqrt(indicators[part].value) -
                                     gap;
                of_steps[2 * k + end] =
                  std::max(of_steps[2 * k + end], step_error_in(part) - gap);
                locals[2 * k + end] = std::max(locals[2 * k + end], error);
                double &site        = list.site_errors[grid.cell_of(part)];
                site = std::max(site, wanted[2 * k + end] ? error / range : 0);
              }
        Utilities::MPI::max(locals, grid.communicator, locals);
        Utilities::MPI::max(of_steps, grid.communicator, of_steps);

        for (unsigned int k = 0; k < used.size(); ++k)
          if (const Summary::InMaterial &material = totals.materials[k];
              material.mean_u)
            {
              add_value(answer_path("materials", material.name, "mean_u"),
                        *material.mean_u,
                        0,
                        steps != nullptr ? *steps->totals.materials[k].mean_u -
                                             *material.mean_u :
                                           0);
              for (const unsigned int end : {0U, 1U})
                {
                  add_value(paths[2 * k + end],
                            *(end == 0 ? material.min_u : material.max_u),
                            locals[2 * k + end],
                            of_steps[2 * k + end]);
                  if (is_held[k][end])
                    list.answers[paths[2 * k + end]].scale = 0;
                }
            }
      }

      /// Collective: whether a point lies on a singular edge, as far as the
      /// digits that users type tell.
      bool is_on_singular_edge(const std::vector<double> &coordinates) const
      {
        Point<dim> point;
        std::copy_n(coordinates.begin(), dim, point.begin_raw());
        if (std::any_of(
              at_jumps.begin(), at_jumps.end(), [&](const Point<dim> &jump) {
                return jump.distance(point) < 1e-8 * grid.diameter();
              }))
          return true;
        const auto holds = [&](const InterfacePiece<dim> &piece) {
          return std::abs((point - piece.centroid) * piece.normal) <
                   1e-5 * piece.cell_size &&
                 point.distance(piece.centroid) < piece.cell_size;
        };
        const std::vector<EdgePoint<dim>> &edges =
          this->features.edges.own_points();
        return Utilities::MPI::logical_or(
          std::any_of(edges.begin(),
                      edges.end(),
                      [&](const EdgePoint<dim> &edge) {
                        return !edge.pieces.empty() && holds(edge.pieces[0]) &&
                               holds(edge.pieces[1]) &&
                               edge.pieces[0].normal != edge.pieces[1].normal &&
                               is_singular(grid, equation.problem(), edge);
                      }),
          grid.communicator);
      }

      void add_probes()
      {
        const std::vector<Probe> probes =
          read_probes(u, equation, this->probes);
        const std::vector<Probe> of_steps =
          steps != nullptr ? read_probes(steps->of_u, equation, this->probes) :
                             std::vector<Probe>();
        for (std::size_t k = 0; k < probes.size(); ++k)
          {
            // The errors of u and of the flux, the cell's size and the
            // conductivity.
            std::vector<double> there(4);
            if (const Part part = this->probes[k].part; part != no_index)
              there = {
                value_safety * std::sqrt(indicators[part].value),
                list.flux_errors[part],
                grid.shape_of(part).size(),
                magnitude(equation.conductivity(first_location(grid, part)))};
            Utilities::MPI::max(there, grid.communicator, there);

            add_value(answer_path("probes", k, "u"),
                      probes[k].u,
                      there[0],
                      steps != nullptr ? of_steps[k].u : 0);
            list.answers[answer_path("probes", k, "u")].cell_size = there[2];
            const std::vector<double> &flux = probes[k].flux;
            const Answer::Kind kind = is_on_singular_edge(probes[k].point) ?
                                        Answer::infinite :
                                        Answer::probe_flux;
            const double       scale =
              std::max(std::sqrt(std::inner_product(
                         flux.begin(), flux.end(), flux.begin(), 0.)),
                       least_flux * std::sqrt(there[3] * energy / volume));
            for (unsigned int d = 0; d < dim; ++d)
              {
                const std::string path = answer_path("probes", k, "flux", d);
                add(path,
                    flux[d],
                    scale,
                    there[1],
                    steps != nullptr ? of_steps[k].flux[d] : 0,
                    kind);
                list.answers[path].cell_size = there[2];
              }
          }
      }

      /// Where two walls with values meet, the raw flux divides the flow
      /// through their common nodes between them.
      void add_corner_errors()
      {
        std::map<unsigned int, std::size_t> position;
        for (const auto &entry : totals.boundary_fluxes)
          position.emplace(entry.first, position.size());
        std::vector<double> errors(position.size());
        std::vector<std::tuple<unsigned int, unsigned int, double>> corners;
        for (const Part part : grid.owned_parts())
          {
            const unsigned int     c = grid.cell_of(part);
            std::set<unsigned int> ids;
            for (unsigned int f = 0;
                 f < 2 * dim && dim > 1 && grid.is_whole(part);
                 ++f)
              if (const auto *condition = equation.wall_condition(c, f);
                  condition != nullptr &&
                  condition->kind == BoundaryCondition<dim>::value)
                ids.insert(grid.cell(c)->face(f)->boundary_id());
            const double area = indicators[part].volume / grid.shape(c).size() /
                                (u.basis.degree * (u.basis.degree + 1));
            for (const unsigned int id : ids)
              if (ids.size() > 1)
                errors[position.at(id)] += std::get<2>(
                  corners.emplace_back(c, id, list.flux_errors[part] * area));
          }
        Utilities::MPI::sum(errors, grid.communicator, errors);
        for (const auto &[id, k] : position)
          if (Answer &answer =
                list.answers.at(answer_path("boundary_fluxes", id));
              answer.scale > 0)
            answer.local += errors[k];
        for (const auto &[c, id, error] : corners)
          if (const std::string path = answer_path("boundary_fluxes", id);
              infinite_totals.count(path) == 0 &&
              is_goal(settings.goals, path) && list.answers.at(path).scale > 0)
            list.site_errors[c] =
              std::max(list.site_errors[c],
                       errors[position.at(id)] / list.answers.at(path).scale);
      }

      void add_totals()
      {
        const bool has_sides = grid.materials.used().size() == 2 &&
                               !grid.materials.has_void() &&
                               grid.has_interface();
        for (std::size_t k = 0; k < totals.interfaces.size(); ++k)
          for (const std::string &name :
               {totals.interfaces[k].inside, totals.interfaces[k].outside})
            if (infinite_totals.count(answer_path("boundary_fluxes", name)) > 0)
              infinite_totals.insert(
                answer_path("interfaces", k, "total_flux"));
        const auto corrected =
          totals_by_path(steps != nullptr ? steps->totals : totals, has_sides);
        for (const auto &[path, total] : totals_by_path(totals, has_sides))
          {
            add(path,
                total,
                total == 0 ? 0 : std::max(std::abs(total), least_total * flow),
                0,
                total == 0 ? 0 : corrected.at(path) - total,
                infinite_totals.count(path) > 0 ? Answer::infinite :
                                                  Answer::value);
            list.answers[path].noise += total == 0 ? 0 : noise * flow;
          }
        add_corner_errors();

        // How a flow divides among the interfaces at an edge converges slowly.
        // In 3D no grid can afford more than the tolerance of the whole flow.
        const std::vector<bool> &has_edge =
          this->features.edges.on_interfaces();
        for (std::size_t k = 0; k < totals.interfaces.size(); ++k)
          if (dim == 3 && settings.goals.empty() && has_edge[k])
            list.answers[answer_path("interfaces", k, "total_flux")]
              .least_goal = flow;
      }

      void add_energies()
      {
        if (const auto &time = totals.time)
          {
            const double scale = std::max({std::abs(time->stored_energy),
                                           std::abs(time->supplied_energy),
                                           least_total * flow * time->t});
            add("time/stored_energy",
                time->stored_energy,
                scale,
                0,
                steps->of_energy);
            add("time/supplied_energy",
                time->supplied_energy,
                scale,
                0,
                steps->of_energy);
          }
      }

      /// Add what this load case has given of the two matrices.
      void add_conductances()
      {
        const unsigned int own = this->load_case;
        for (std::size_t k = 0; k < summary.conductance_matrix.size(); ++k)
          {
            const Settings::Terminal &terminal = settings.terminals[k];
            bool is_infinite = infinite_totals.count(answer_path(
                                 "boundary_fluxes", terminal.void_name)) > 0;
            for (const unsigned int id : terminal.boundary_ids)
              is_infinite =
                is_infinite ||
                infinite_totals.count(answer_path("boundary_fluxes", id)) > 0;
            const double entry = summary.conductance_matrix[k][own];
            add(answer_path("conductance_matrix", k, own),
                entry,
                std::max(std::abs(entry), least_total * flow),
                0,
                0,
                is_infinite ? Answer::infinite :
                k == own    ? Answer::energy :
                              Answer::value);
            list.answers[answer_path("conductance_matrix", k, own)].noise +=
              noise * flow;
          }

        const auto &tensor = summary.effective_conductivity;
        for (unsigned int k = 0; k <= own && !tensor.empty(); ++k)
          for (const auto &[i, j] : {std::pair(k, own), {own, k}})
            if (!std::isnan(tensor[i][j]))
              add(answer_path("effective_conductivity", i, j),
                  tensor[i][j],
                  std::sqrt(std::abs(tensor[i][i] * tensor[j][j])),
                  0,
                  0,
                  Answer::energy);
      }

      const CutGrid<dim>    &grid;
      const PartExtremes     extremes;
      std::vector<Indicator> indicators;
      /// For each material, whether the data give its least and its greatest u.
      std::vector<std::array<bool, 2>> is_held;
      std::set<std::string>            infinite_totals;
      std::vector<Point<dim>>          at_jumps;
      double range = 0, flow = 0, energy = 0, volume = 0; ///< The scales.
      double noise = 0, geometric = 0, step_error = 0,
             unresolved = 0; ///< Relative errors.
    };
  } // namespace

  template <int dim>
  AnswerList<dim> list_answers(const Solved<dim> &solved, double &jump_reach)
  {
    return std::move(AnswerLister<dim>(solved, jump_reach).list);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template AnswerList<dim> list_answers(const Solved<dim> &, double &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
