#include <interflux/internal/analysis/answers.h>
#include <interflux/internal/studies/derivatives/extreme_slopes.h>
#include <interflux/internal/studies/derivatives/slope_errors.h>
#include <interflux/internal/studies/derivatives/tangent.h>
#include <interflux/internal/studies/load_cases.h>

namespace Interflux::internal
{
  namespace
  {
    /// The error of a derivative has two terms of one size: those with the
    /// errors of u̇ and of the dual solution's derivative.
    constexpr double n_error_terms = 2;

    /// The factor by which the solver is to lower the error of a derivative. It
    /// is well below the tolerance, and far below it where solves are cheap.
    template <int dim>
    double solver_reduction(const Settings &settings)
    {
      constexpr double usual = dim == 3 ? 1e-2 : 1e-3,
                       share = dim == 3 ? 0.05 : 0.003;
      return share * (settings.tolerance > 0 ?
                        std::min(settings.tolerance, usual) :
                        usual);
    }

    /// Collective: the relative error that the recovered flux causes where an
    /// interface slips.
    template <int dim>
    double slip_error(const Summary          &summary,
                      const Deformation<dim> &deformation,
                      MPI_Comm                communicator)
    {
      // That of an interface with edges in 3D is not estimated.
      constexpr double unknown_error = 0.02;
      return Utilities::MPI::logical_or(std::count(deformation.slips.begin(),
                                                   deformation.slips.end(),
                                                   true) > 0,
                                        communicator) ?
               summary.estimated_flux_error.value_or(unknown_error) :
               0;
    }

  } // namespace

  template <int dim>
  Tangent<dim>::Tangent(const SolvedGrid<dim>             &solved,
                        const unsigned int                 label,
                        const ChangedConstant<dim>        &constant,
                        const std::array<Problem<dim>, 2> &problems,
                        const ShapeMotion<dim>            &motion,
                        const FacetJets<dim>              &jets,
                        const bool                         has_same_matrix)
    : solved(solved)
    , settings(solved.solver.settings)
    , summary(solved.summary)
    , label(label)
    , u(solved.solutions.at(label).u)
    , equation(solved.solutions.at(label).equation)
    , grid(u.grid)
    , constant(constant)
    , deformation(motion.deformation)
    , mismatch(motion.mismatch +
               slip_error(summary, deformation, grid.communicator))
    , noise(solver_reduction<dim>(settings))
    , variation(u, equation, problems, deformation, jets, constant.step)
    , derivative(solve(has_same_matrix))
    , integrals(solved.solver.measure(derivative, totals))
    , growth(n_error_terms *
             std::max(
               1 / constant.scale,
               error_growth(u, derivative, equation, deformation, 10 * noise)))
  {
    for (const auto &entry : totals_by_path(totals, false))
      if (std::isfinite(error_of(summary, entry.first).value_or(0)))
        largest_total = std::max(largest_total, std::abs(entry.second));
    for (const auto &[path, total] : totals_by_path(summary, false))
      if (std::isfinite(error_of(summary, path).value_or(0)))
        largest_total =
          std::max(largest_total, std::abs(total) / constant.scale);
  }

  template <int dim>
  bool Tangent<dim>::is_valid() const
  {
    return !variation.has_kink() && std::isfinite(growth);
  }

  template <int dim>
  void Tangent<dim>::add_conductances(Slopes &slopes) const
  {
    for (std::size_t k = 0; k < summary.conductance_matrix.size(); ++k)
      add(answer_path("conductance_matrix", k, label),
          inflow_through(settings.terminals[k], totals).value_or(0),
          largest_total,
          slopes);

    // The mean flux along an axis is that through the face across it.
    for (unsigned int d = 0; d < summary.effective_conductivity.size(); ++d)
      if (const auto face = totals.boundary_fluxes.find(2 * d);
          face != totals.boundary_fluxes.end())
        {
          const double factor =
            grid.bounds().side_length(d) / grid.box_volume();
          add(answer_path("effective_conductivity", d, label),
              factor * face->second,
              factor * largest_total,
              slopes);
        }
  }

  template <int dim>
  void Tangent<dim>::add_answers(const GradientSlopes<dim> &gradients,
                                 Slopes                    &slopes) const
  {
    for (const auto &[path, total] : totals_by_path(totals, true))
      add(path, total, largest_total, slopes);
    for (unsigned int wall = 0; wall < 2 * dim; ++wall)
      if (summary.boundary_fluxes.count(wall) == 0)
        slopes[answer_path("boundary_fluxes", wall)] = {};

    const double size = largest_size(derivative);
    for (const auto &[name, value] : totals.floating_values)
      add(answer_path("floating_values", name), value, size, slopes);
    add_means(size, slopes);
    add_extremes(size, slopes);
    add_probes(size, slopes);
    slopes.merge(gradients.slopes(
      constant, variation, derivative, totals, [&](const auto &...arguments) {
        return error(arguments...);
      }));
  }

  template <int dim>
  Field<dim> Tangent<dim>::solve(const bool has_same_matrix)
  {
    EquationSolver<dim> &solver = solved.solver;
    if (solver.system)
      solver.system->set_mean_gradient({});
    solver.assemble(variation.tangent_equation(), has_same_matrix);
    LinearSystem<dim> &system = *solver.system;
    if (const std::size_t n = equation.floating_values().size(); n > 0)
      system.set_floating_values(std::vector<double>(n));
    // The penalty on a skin with a value magnifies the solver's error in its
    // total about this much.
    constexpr double penalty_factor = 100;
    const auto      &skins          = equation.problem().skins;
    const bool       has_penalty =
      std::any_of(skins.begin(), skins.end(), [](const auto &entry) {
        return entry.second.kind == BoundaryCondition<dim>::value;
      });
    solver.solve(LoadCases<dim>(equation.problem(), {}).start(0, system),
                 has_penalty ? noise / penalty_factor : noise);

    // Where nothing sets the level of u, its mean stays zero as the volume
    // changes.
    Field<dim>          result     = solver.field();
    const Components   &components = system.components();
    std::vector<double> sums(2 * components.size());
    for (const Part part : grid.owned_parts())
      if (const std::size_t k = components.of(part); system.floats(k))
        {
          sums[2 * k] += variation.growth()[part][1];
          for (const UnitPoint<dim> &q : grid.rule(part))
            sums[2 * k + 1] += grid.volume(part, q);
        }
    Utilities::MPI::sum(sums, grid.communicator, sums);
    for (Part part = 0; part < grid.n_parts(); ++part)
      if (const std::size_t k = components.of(part); system.floats(k))
        result.add(part, -sums[2 * k] / sums[2 * k + 1]);
    return result;
  }

  template <int dim>
  double Tangent<dim>::largest_size(const Field<dim> &field) const
  {
    double largest = 0;
    for (const Part part : grid.owned_parts())
      if (!grid.is_far(grid.cell_of(part)))
        largest = std::max(
          largest,
          std::abs(
            field.basis
              .interpolate(field[part],
                           grid.rule(part)[grid.rule(part).size() / 2].unit)
              .value));
    return Utilities::MPI::max(largest, grid.communicator);
  }

  template <int dim>
  double Tangent<dim>::error(const std::string &path,
                             const double       value,
                             const double       size) const
  {
    return growth * *error_of(summary, path) +
           (n_error_terms * noise + mismatch) * size +
           mismatch * std::abs(value);
  }

  template <int dim>
  void Tangent<dim>::add(const std::string &path,
                         const double       value,
                         const double       size,
                         Slopes            &slopes) const
  {
    if (std::isfinite(error_of(summary, path).value_or(HUGE_VAL)))
      slopes[path] = {value, error(path, value, size)};
  }

  template <int dim>
  void Tangent<dim>::add_means(const double size, Slopes &slopes) const
  {
    std::vector<double> sums(2 * grid.materials.size());
    for (const Part part : grid.owned_parts())
      for (const unsigned int k : {0U, 1U})
        sums[2 * grid.material_of(part) + k] += variation.growth()[part][k];
    Utilities::MPI::sum(sums, grid.communicator, sums);

    for (std::size_t k = 0; k < summary.materials.size(); ++k)
      if (const auto &mean = summary.materials[k].mean_u)
        {
          // The mean in what goes on for ever is u far away.
          const std::size_t m = grid.materials.used()[k];
          add(answer_path("materials", summary.materials[k].name, "mean_u"),
              integrals[m].rim_volume > 0 ?
                integrals[m].rim_u / integrals[m].rim_volume :
                (integrals[m].u + sums[2 * m + 1] - *mean * sums[2 * m]) /
                  integrals[m].volume,
              size,
              slopes);
        }
  }

  template <int dim>
  void Tangent<dim>::add_extremes(const double size, Slopes &slopes) const
  {
    for (std::size_t k = 0; k < summary.materials.size(); ++k)
      for (const bool is_least : {true, false})
        if (const Summary::InMaterial &material = summary.materials[k];
            material.min_u)
          {
            Extreme<dim> extreme{
              grid.materials.used()[k], is_least ? -1. : 1., {}};
            std::copy_n(
              (is_least ? material.min_u_at : material.max_u_at).begin(),
              dim,
              extreme.place.begin_raw());
            const ExtremeSlope found =
              extreme_slope(extreme,
                            solved.solutions.at(label),
                            derivative,
                            deformation,
                            kink_range<dim> * constant.scale);
            const std::string path = answer_path(
              "materials", material.name, is_least ? "min_u" : "max_u");
            add(path, found.rate, size, slopes);
            if (const auto slope = slopes.find(path); slope != slopes.end())
              {
                // An extreme that the data give has no error, but u may
                // overshoot it.
                double &error = slope->second.error;
                error +=
                  growth * std::abs(found.u - *(is_least ? material.min_u :
                                                           material.max_u));
                // Its place is only as accurate as the gradient of u.
                error += summary.estimated_flux_error.value_or(0) * size;
                slope->second.is_kink =
                  !(found.kink <= error + least_kink * size);
                error += found.kink;
              }
          }
  }

  template <int dim>
  void Tangent<dim>::add_probes(const double size, Slopes &slopes) const
  {
    const std::vector<Probe> moving =
      read_probes(derivative, equation, solved.probes);
    for (std::size_t k = 0; k < moving.size(); ++k)
      {
        // The probe drifts against the grid, through the field of u.
        const ProbeSite<dim> &site = solved.probes[k];
        const Tensor<1, dim>  velocity =
          Utilities::MPI::sum(site.part != no_index ?
                                deformation.at(site.part, site.unit).velocity :
                                Tensor<1, dim>(),
                              grid.communicator);
        double value = moving[k].u, of_field = 0;
        for (unsigned int d = 0; d < dim; ++d)
          if (const double drift = (constant.nearby[1].probes[k][d] -
                                    constant.nearby[0].probes[k][d]) /
                                     (2 * constant.step) -
                                   velocity[d];
              drift != 0)
            {
              value -= drift * summary.probes[k].field[d];
              of_field +=
                std::abs(drift) *
                *error_of(summary, answer_path("probes", k, "field", d));
            }
        const std::string path = answer_path("probes", k, "u");
        add(path, value, size, slopes);
        slopes[path].error += of_field;
        slopes[path].is_kink = !std::isfinite(of_field);
      }
  }

  template class Tangent<1>;
  template class Tangent<2>;
  template class Tangent<3>;
} // namespace Interflux::internal
