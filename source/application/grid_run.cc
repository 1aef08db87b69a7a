#include <interflux/internal/analysis/probes.h>
#include <interflux/internal/application/case_run.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/output/field_files.h>
#include <interflux/internal/output/run_output.h>
#include <interflux/internal/output/text.h>
#include <interflux/internal/output/time_series.h>
#include <interflux/internal/studies/setup/model.h>
#include <interflux/internal/studies/setup/resources.h>
#include <interflux/internal/studies/simulation.h>

namespace Interflux::internal
{
  namespace
  {
    /// A run on the finite elements. Simulation::run() has its steps.
    template <int dim>
    class GridRun : public CaseRun
    {
    public:
      GridRun(const Case        &given,
              const RunOptions  &options,
              const std::string &note,
              const PartLister  &list)
        : CaseRun(options)
        , preparation(-MPI_Wtime())
        , model(given, options.communicator, list)
        , simulation(*model.triangulation, with_progress(model.settings))
      {
        const Settings &settings = model.settings;
        describe(model, model.used, true);
        description.n_outputs =
          settings.time.end > 0 ? settings.time.outputs.size() + 1 : 0;
        description.is_study = settings.tolerance > 0 ?
                                 !settings.tolerance_is_aim :
                                 settings.cycles > 1;
        if (!note.empty())
          description.notes.push_back(
            note + ' ' +
            likely_cost(
              static_cast<double>(model.triangulation->n_global_active_cells()),
              dim,
              settings));

        preparation += MPI_Wtime();
      }

      std::vector<std::string> validate() override
      {
        Summary    found;
        const auto check = [&] {
          return found.warnings = located(simulation.validate(model.problem),
                                          model.boundaries);
        };
        if (options.reporting != RunOptions::nothing)
          RunOutput<dim>(description).validate(check);
        else
          check();
        return all_warnings(description, {found});
      }

      bool add_tangent(const std::array<Case, 2> &nearby,
                       const double               scale,
                       const double               step) override
      {
        if (!model.has_tangents() ||
            !std::all_of(nearby.begin(), nearby.end(), [&](const Case &other) {
              return have_same_parts(model.given, other);
            }))
          return false;
        ChangedConstant<dim> constant{scale, step, {}};
        for (const unsigned int which : {0U, 1U})
          {
            const Model<dim> other(nearby[which], model);
            if (!other.has_tangents())
              return false;
            constant.nearby[which] = {
              other.problem, other.walls, other.settings.probes};
          }
        constants.push_back(std::move(constant));
        return true;
      }

      void solve() override
      {
        if (!constants.empty())
          simulation.last_grid_observer =
            [this](const SolvedGrid<dim> &solved) {
              take_tangents(solve_for_slopes(solved, model.walls, constants));
              if (output)
                output->take_derivatives(description);
            };
        simulation.data          = &model.data;
        simulation.keeps_outputs = options.keeps_fields;
        simulation.step_observer = [this](const Summary       &step,
                                          const Solution<dim> *fields) {
          take_step(step, fields);
        };
        if (options.reporting != RunOptions::nothing)
          output.emplace(description).start();
        is_accurate = simulation.run(model.problem,
                                     [this](const Summary &summary) {
                                       take_cycle(summary);
                                     }) ||
                      model.settings.tolerance_is_aim;
        if (output)
          output->finish();
        output.reset();
      }

      std::vector<std::string> field_names() const override
      {
        std::vector<std::string> names;
        for (const auto &entry : named_fields())
          names.push_back(entry.first);
        return names;
      }

      const Solution<dim> &solution(const std::size_t fields) const
      {
        return *named_fields()[fields].second;
      }

      DataTable interface(const std::size_t fields) const override
      {
        return interface_table(solution(fields));
      }

      std::vector<double> evaluate(const std::vector<double> &coordinates,
                                   const std::size_t fields) const override
      {
        return values_at(
          dynamic_cast<const RecoveredSolution<dim> &>(solution(fields)),
          coordinates);
      }

      Image u_in_voxels(const std::size_t fields) const override
      {
        const auto values =
          std::make_shared<std::vector<double>>(in_voxels(fields, 0, 1));
        Image image(values->data(), model.files.n_voxels);
        image.owner = values;
        return image;
      }

      std::vector<double>
      flux_in_voxels(const std::size_t fields) const override
      {
        return in_voxels(fields, 1, dim);
      }

      std::string report() const override
      {
        return report_of(
          description,
          cycles,
          solution(history.values.empty() ? 0 : field_names().size() - 1),
          history);
      }

      std::vector<std::string>
      write(const RunDescription &target) const override
      {
        RunOutput<dim>           files(target);
        std::vector<std::string> warnings = files.start();
        files.recall({cycles.begin(), cycles.end() - 1});
        for (const auto &[step, fields] : steps)
          files.write_step(step, fields);
        files.write_cycle(cycles.back(), by_direction());
        files.finish();
        return warnings;
      }

    private:
      Settings with_progress(Settings settings)
      {
        settings.progress = [this](const Progress &progress) {
          if (output)
            output->show_progress(progress);
          report_progress(progress);
        };
        return settings;
      }

      void take_step(const Summary &step, const Solution<dim> *fields)
      {
        if (std::exchange(has_ended_cycle, false))
          {
            steps.clear();
            history = {};
          }
        if (step.time->t > 0)
          add_history_row(description, step, history);
        if (options.keeps_fields)
          steps.emplace_back(step, fields);
        if (output)
          output->write_step(step, fields);
      }

      void take_cycle(Summary summary)
      {
        summary.seconds.setup += std::exchange(preparation, 0.);
        for (const auto &[id, warning] : model.named_walls)
          if (summary.boundary_fluxes.count(id) == 0)
            summary.warnings.push_back(warning);
        summary.warnings = located(summary.warnings, model.boundaries);
        cycles.push_back(summary);
        has_ended_cycle = true;
        if (output)
          output->write_cycle(summary, by_direction());
      }

      /// The solutions as RunOutput::write_cycle() takes them.
      std::vector<const Solution<dim> *> by_direction() const
      {
        const auto &tensor = cycles.back().effective_conductivity;
        std::vector<const Solution<dim> *> all;
        for (unsigned int d = 0; d < std::max<std::size_t>(1, tensor.size());
             ++d)
          all.push_back(tensor.empty() || !std::isnan(tensor[d][d]) ?
                          &simulation.solution(d) :
                          nullptr);
        return all;
      }

      Case::Named<const Solution<dim> *> named_fields() const
      {
        Case::Named<const Solution<dim> *> all;
        for (const auto &[step, fields] : steps)
          if (fields != nullptr)
            all.emplace_back(exact_text(step.time->t), fields);
        for (const std::string &terminal : description.terminal_names)
          all.emplace_back(terminal, &simulation.solution(all.size()));
        if (!all.empty())
          return all;

        const bool is_directed = !cycles.back().effective_conductivity.empty();
        const std::vector<const Solution<dim> *> solutions = by_direction();
        for (std::size_t d = 0; d < solutions.size(); ++d)
          if (solutions[d] != nullptr)
            all.emplace_back(std::string(is_directed ? 1 : 0, "xyz"[d]),
                             solutions[d]);
        return all;
      }

      /// Of u and the flux at the voxels' centres, @p count numbers from the @p
      /// first on.
      std::vector<double> in_voxels(const std::size_t  fields,
                                    const unsigned int first,
                                    const unsigned int count) const
      {
        const std::array<std::size_t, 3> &extent = model.files.n_voxels;
        const std::size_t   n_voxels = extent[0] * extent[1] * extent[2];
        std::vector<double> centers;
        for (std::size_t voxel = 0; voxel < n_voxels; ++voxel)
          for (std::size_t d = 0, rest = voxel; d < dim; rest /= extent[d++])
            centers.push_back((static_cast<double>(rest % extent[d]) + 0.5) *
                              model.files.extent->side_length(d) /
                              static_cast<double>(extent[d]));

        const std::vector<double> all = evaluate(centers, fields);
        std::vector<double>       values;
        for (std::size_t start = first; start < all.size(); start += dim + 1)
          for (std::size_t k = start; k < start + count; ++k)
            values.push_back(std::isnan(all[k]) ? 0 : all[k]);
        return values;
      }

      double          preparation; ///< The seconds before the first cycle.
      Model<dim>      model;
      Simulation<dim> simulation;
      std::vector<ChangedConstant<dim>> constants; ///< See add_tangent().
      std::optional<RunOutput<dim>>     output;    ///< While the run writes.

      /// The time steps of the last cycle, with their fields or null.
      std::vector<std::pair<Summary, const Solution<dim> *>> steps;
      bool has_ended_cycle = false;
    };
  } // namespace

  template <int dim>
  std::unique_ptr<CaseRun> make_grid_run(const Case        &given,
                                         const RunOptions  &options,
                                         const std::string &note,
                                         const PartLister  &list)
  {
    return std::make_unique<GridRun<dim>>(given, options, note, list);
  }

  template <int dim>
  const Solution<dim> *solution_of(const CaseRun &run, const std::size_t fields)
  {
    const auto *on_grid = dynamic_cast<const GridRun<dim> *>(&run);
    return on_grid != nullptr ? &on_grid->solution(fields) : nullptr;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::unique_ptr<CaseRun> make_grid_run<dim>(const Case &,           \
                                                       const RunOptions &,     \
                                                       const std::string &,    \
                                                       const PartLister &);    \
  template const Solution<dim>     *solution_of(const CaseRun &, std::size_t);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
