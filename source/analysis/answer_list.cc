#include <interflux/internal/analysis/answer_list.h>
#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/analysis/error_shares.h>
#include <interflux/internal/analysis/singular_edges.h>
#include <interflux/internal/analysis/stepped_layers.h>
#include <interflux/internal/analysis/truncation.h>
#include <interflux/internal/analysis/value_jumps.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// A total counts as at least this share of the largest, and a probe's flux
    /// as the second of the typical flux.
    constexpr double least_total = 0.01, least_flux = 0.1;

    /// A smaller jump of the prescribed values, relative to the range of u, is
    /// taken for their rounding.
    constexpr double least_jump = 1e-3;

    /// The largest error of u in a cell over the one that the indicator gives.
    constexpr double value_safety = 1.3;

    /// The error that the steps cause in an answer is taken as the first
    /// multiple of its signed estimate. That can pass through zero, so the
    /// second multiple of the relative error of u is added.
    constexpr double step_safety = 2, step_floor = 0.25;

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
        , scales(find_answer_scales(solved, indicators))
        , jumps(find_value_jumps(
            equation, this->features.edges, least_jump * scales.range))
        , infinite_totals(jumps.infinite_totals)
      {
        if (jump_reach == 0)
          jump_reach = 4 * jumps.cell_size;
        list.of_data = scales.data_error + scales.truncation_error;
        add_cell_indicators(
          solved, scales, jumps.points, jump_reach, indicators, list);
        check_truncation(equation, scales.truncation_error, list.indicator);
        add_flux_errors(equation, indicators, list);
        unresolved = Utilities::MPI::sum(
          std::accumulate(list.unresolved.begin(), list.unresolved.end(), 0.),
          grid.communicator);

        list.site_errors.resize(grid.n_owned_cells());
        if (&totals == &summary)
          {
            add_materials();
            add_floating_values();
            add_probes();
            add_totals();
            add_energies();
          }
        add_conductances();
      }

      AnswerList<dim> list;

    private:
      void add(const std::string &path,
               const double       number,
               const double       scale,
               const double       local,
               const double       of_steps,
               const Answer::Kind kind = Answer::value)
      {
        Answer &answer = list.answers[path] = {
          number, scale, kind, local + unresolved * scale};
        answer.steps = step_safety * std::abs(of_steps) +
                       step_floor * scales.step_error * scale;
        answer.noise =
          (scales.solver_error + scales.geometric_error + list.of_data) *
            scale +
          answer.steps;
      }

      /// The error of any total that no grid lowers, however small the total
      /// is. Of the flux that would cross an endless wall or interface, the end
      /// of an exterior that is held takes about the box's size over its
      /// distance.
      double noise_of_totals() const
      {
        return scales.flow *
               (scales.solver_error + scales.truncation_error +
                (has_held_end(equation) ? grid.diameter() / grid.exterior->end :
                                          0));
      }

      void add_value(const std::string &path,
                     const double       number,
                     const double       local,
                     const double       of_steps)
      {
        add(path, number, scales.range, local, of_steps);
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

      /// Whether a @p value is that of a floating conductor, and so has its
      /// error.
      bool is_floating_value(const double value) const
      {
        return std::any_of(totals.floating_values.begin(),
                           totals.floating_values.end(),
                           [&](const auto &conductor) {
                             return std::abs(conductor.second - value) <=
                                    1e-12 * (scales.range + std::abs(value));
                           });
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
                material.mean_u && !scales.is_held[k][end] && scales.range > 0)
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
                site                = std::max(site,
                                wanted[2 * k + end] ? error / scales.range : 0);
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
                  if (Answer &extreme = list.answers[paths[2 * k + end]];
                      scales.is_held[k][end] &&
                      !is_floating_value(extreme.number))
                    extreme.scale = 0;
                }
            }
      }

      void add_floating_values()
      {
        for (std::size_t k = 0; k < totals.floating_values.size(); ++k)
          {
            const auto &[name, value] = totals.floating_values[k];
            add_value(answer_path("floating_values", name),
                      value,
                      0,
                      steps != nullptr ?
                        steps->totals.floating_values[k].second - value :
                        0);
          }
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
            // The errors of u and of the flux, the cell's size, the
            // conductivity, and the errors of u and of the flux from stepped
            // layers, and the field that a unit of flux means.
            std::vector<double> there(7);
            if (const Part part = this->probes[k].part; part != no_index)
              {
                Point<dim> point;
                std::copy_n(probes[k].point.begin(), dim, point.begin_raw());
                const PointErrors of_layers = errors_within_layers(
                  this->layers,
                  equation,
                  equation.locate(part, point),
                  probes[k].u,
                  Tensor<1, dim>(make_array_view(probes[k].flux)));
                there = {
                  value_safety * std::sqrt(indicators[part].value),
                  list.flux_errors[part],
                  grid.shape_of(part).size(),
                  magnitude(equation.conductivity(first_location(grid, part))),
                  of_layers.u,
                  of_layers.flux,
                  magnitude(
                    invert(equation.conductivity(first_location(grid, part))))};
              }
            Utilities::MPI::max(there, grid.communicator, there);

            add_value(answer_path("probes", k, "u"),
                      probes[k].u,
                      there[0],
                      steps != nullptr ? of_steps[k].u : 0);
            list.answers[answer_path("probes", k, "u")].cell_size = there[2];
            list.answers[answer_path("probes", k, "u")].noise += there[4];
            const std::vector<double> &flux = probes[k].flux;
            const Answer::Kind         kind =
              is_on_singular_edge(
                equation, this->features.edges, jumps.points, probes[k].point) ?
                        Answer::infinite :
                        Answer::probe_flux;
            const double scale = std::max(
              std::sqrt(
                std::inner_product(flux.begin(), flux.end(), flux.begin(), 0.)),
              least_flux * std::sqrt(there[3] * scales.energy / scales.volume));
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
                list.answers[path].noise += there[5];

                Answer &field =
                  list.answers[answer_path("probes", k, "field", d)] =
                    list.answers[path];
                field.number = probes[k].field[d];
                for (double *size :
                     {&field.scale, &field.local, &field.noise, &field.steps})
                  *size *= there[6];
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

      /// A uniform far field that crosses an endless wall or interface gives it
      /// a total that grows with the exterior. What little else reaches the end
      /// of that counts against the whole flow.
      void mark_endless_totals()
      {
        const double endless =
          scales.flow * std::sqrt(grid.exterior->end / grid.diameter());
        for (const auto &[path, total] : totals_by_path(totals, true))
          if (const auto answer = list.answers.find(path);
              answer != list.answers.end() && grid.has_far_field() &&
              std::abs(total) > endless)
            {
              answer->second.kind = Answer::infinite;
              infinite_totals.insert(path);
            }
        if (const auto answer = list.answers.find(
              answer_path("boundary_fluxes", grid.exterior->boundary_id));
            answer != list.answers.end())
          answer->second.scale = std::max(answer->second.scale, scales.flow);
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
                total == 0 ?
                  0 :
                  std::max(std::abs(total), least_total * scales.flow),
                0,
                total == 0 ? 0 : corrected.at(path) - total,
                infinite_totals.count(path) > 0 ? Answer::infinite :
                                                  Answer::value);
            list.answers[path].noise += total == 0 ? 0 : noise_of_totals();
          }
        if (grid.exterior)
          mark_endless_totals();
        add_corner_errors();

        // How a flow divides among the interfaces at an edge converges slowly.
        // In 3D no grid can afford more than the tolerance of the whole flow.
        const std::vector<bool> &has_edge =
          this->features.edges.on_interfaces();
        for (std::size_t k = 0; k < totals.interfaces.size(); ++k)
          if (dim == 3 && settings.goals.empty() && has_edge[k])
            list.answers[answer_path("interfaces", k, "total_flux")]
              .least_goal = scales.flow;
      }

      void add_energies()
      {
        if (const auto &time = totals.time)
          {
            const double scale =
              std::max({std::abs(time->stored_energy),
                        std::abs(time->supplied_energy),
                        least_total * scales.flow * time->t});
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
            const Settings::Terminal &terminal    = settings.terminals[k];
            bool                      is_infinite = false;
            for (const std::string &name : terminal.skins())
              is_infinite =
                is_infinite ||
                infinite_totals.count(answer_path("boundary_fluxes", name)) > 0;
            for (const unsigned int id : terminal.boundary_ids)
              is_infinite =
                is_infinite ||
                infinite_totals.count(answer_path("boundary_fluxes", id)) > 0;
            const double entry = summary.conductance_matrix[k][own];
            add(answer_path("conductance_matrix", k, own),
                entry,
                std::max(std::abs(entry), least_total * scales.flow),
                0,
                0,
                is_infinite ? Answer::infinite :
                k == own    ? Answer::energy :
                              Answer::value);
            list.answers[answer_path("conductance_matrix", k, own)].noise +=
              noise_of_totals();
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
      const AnswerScales     scales;
      const ValueJumps<dim>  jumps;
      std::set<std::string>  infinite_totals;
      /// The share of the flow that passes through unresolved features.
      double unresolved = 0;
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
