#include <interflux/internal/base/threads.h>
#include <interflux/internal/problem/collectively.h>
#include <interflux/internal/problem/conductors.h>
#include <interflux/internal/studies/derivatives/sensitivities.h>
#include <interflux/internal/studies/derivatives/tangent.h>
#include <interflux/internal/studies/load_cases.h>

namespace Interflux::internal
{
  namespace
  {
    /// Whether two problems have the same materials and kinds of conditions.
    template <int dim>
    bool are_alike(const Problem<dim> &one, const Problem<dim> &other)
    {
      const auto have_same_kinds = [](const auto &first, const auto &second) {
        return std::equal(first.begin(),
                          first.end(),
                          second.begin(),
                          second.end(),
                          [](const auto &a, const auto &b) {
                            return a.first == b.first &&
                                   a.second.kind == b.second.kind;
                          });
      };
      const Materials<dim> first(one), second(other);
      bool                 are_same = first.size() == second.size() &&
                      have_same_kinds(one.boundary, other.boundary) &&
                      have_same_kinds(one.skins, other.skins);
      for (unsigned int m = 0; m < first.size() && are_same; ++m)
        are_same = first[m].is_void == second[m].is_void &&
                   first.owner(m) == second.owner(m);
      return are_same;
    }

    /// Collective: the solution on the facets that slip for any constant.
    template <int dim>
    FacetJets<dim> facet_jets(const RecoveredSolution<dim>        &solution,
                              const ShapeSurvey<dim>              &shapes,
                              const std::vector<ShapeMotion<dim>> &followed)
    {
      const CutGrid<dim> &grid = solution.grid;
      FacetJets<dim>      jets(grid.facets().size());
      const auto          fill = [&](const unsigned int k) {
        const Facet<dim> &facet = grid.facets()[k];
        const double      step  = 1e-4 * grid.shape(facet.cell).size();
        for (std::size_t i = 0; i < facet.points.size(); ++i)
          {
            const InterfacePoint<dim> &point = solution.points_of_facet(k)[i];
            FacetJet<dim>             &jet = jets[k].emplace_back();
            jet = {{{-point.field[inside], -point.field[outside]}},
                   point.flux,
                   {},
                   shapes.curvature(k, facet.points[i])};
            for (const Side side : both_sides)
              for (const double offset : {-step, step})
                if (const Point<dim> x = point.point + offset * point.normal;
                    facet.parts[side] != no_index &&
                    solution.patches.has_facet(k))
                  jet.flux_slope[side] -=
                    point.normal * solution.conductivity(facet.parts[side], x) *
                    solution.patches.of(k, side).polynomial.gradient(x) /
                    (2 * offset);
          }
      };
      collectively(grid.communicator, [&] {
        for_ranges(
          jets.size(), 32, [&](const std::size_t begin, const std::size_t end) {
            for (std::size_t k = begin; k < end; ++k)
              if (std::any_of(
                    followed.begin(), followed.end(), [k](const auto &one) {
                      return one.deformation.slips[k];
                    }))
                fill(k);
          });
      });
      return jets;
    }

    /// The problem of a load case, as Simulation solves it.
    template <int dim>
    Problem<dim> load_case_of(Problem<dim>       problem,
                              const Settings    &settings,
                              const unsigned int label)
    {
      for (const auto &conductor : problem.floating)
        hold_at(conductor.parts, 0, problem);
      return LoadCases<dim>::create(problem, settings)->problem(label);
    }

    /// The boundary ids that have a condition in any load case, may have one on
    /// a named surface, or are periodic.
    template <int dim>
    std::set<types::boundary_id> held_walls(const SolvedGrid<dim> &solved)
    {
      const CutGrid<dim>          &grid = solved.solver.space.grid;
      std::set<types::boundary_id> ids;
      for (const auto &[face, partner] :
           grid.triangulation.get_periodic_face_map())
        ids.insert(face.first->face(face.second)->boundary_id());
      for (const auto &entry : solved.solutions)
        for (const auto &[id, condition] :
             entry.second.equation.problem().boundary)
          ids.insert(id);
      for (unsigned int id = 0;
           id < 2 * dim && !grid.geometry.surfaces().empty();
           ++id)
        ids.insert(id);
      if (grid.is_axial && grid.bounds().lower_bound(0) == 0)
        ids.erase(0);
      return Utilities::MPI::compute_set_union(ids, grid.communicator);
    }

    /// Whether the walls of a @p constant's problems differ at the @p point.
    template <int dim>
    bool moves_walls(const ChangedConstant<dim> &constant,
                     const Point<dim>           &point)
    {
      const auto &[below, above] = constant.nearby;
      return !std::equal(below.walls.begin(),
                         below.walls.end(),
                         above.walls.begin(),
                         above.walls.end(),
                         [&](const auto &a, const auto &b) {
                           return a->value(point) == b->value(point);
                         });
    }
  } // namespace

  template <int dim>
  std::vector<std::optional<Slopes>>
  solve_for_slopes(const SolvedGrid<dim>                   &solved,
                   const std::vector<FunctionPointer<dim>> &walls,
                   const std::vector<ChangedConstant<dim>> &constants)
  {
    const Settings               &settings = solved.solver.settings;
    const RecoveredSolution<dim> &reported = solved.solutions.begin()->second;
    const CutGrid<dim>           &grid     = reported.grid;
    const ShapeSurvey<dim>        shapes(grid, walls, held_walls(solved));
    const auto followed = follow_shapes(solved.solver.space, shapes, constants);
    const GradientSlopes<dim> gradients(reported,
                                        solved.summary,
                                        settings.goals,
                                        solved.probes,
                                        solved.edges,
                                        shapes);

    // A larger mismatch would use up the accuracy that is expected of a
    // derivative. The size of a sample or of a period must stay as it is.
    constexpr double largest_mismatch = dim == 3 ? 2e-2 : 2e-3;
    const bool       has_fixed_walls =
      settings.effective_conductivity != Homogenization::no ||
      !grid.triangulation.get_periodic_face_map().empty();
    std::vector<std::optional<Slopes>> all(constants.size());
    for (std::size_t c = 0; c < constants.size(); ++c)
      if (followed[c].mismatch <= largest_mismatch &&
          !(has_fixed_walls &&
            moves_walls(constants[c], grid.bounds().center())))
        all[c].emplace();

    // Between plates each load case has a matrix of its own.
    unsigned int matrix_label = solved.solutions.rbegin()->first;
    for (auto entry = solved.solutions.rbegin();
         entry != solved.solutions.rend();
         ++entry)
      {
        const auto &[label, solution] = *entry;
        const FacetJets<dim> jets     = facet_jets(solution, shapes, followed);
        for (std::size_t c = 0; c < constants.size(); ++c)
          try
            {
              if (!all[c])
                continue;
              const std::array<Problem<dim>, 2> problems = {
                {load_case_of(constants[c].nearby[0].problem, settings, label),
                 load_case_of(
                   constants[c].nearby[1].problem, settings, label)}};
              if (!are_alike(solution.equation.problem(), problems[0]) ||
                  !are_alike(solution.equation.problem(), problems[1]))
                {
                  all[c].reset();
                  continue;
                }

              const Tangent<dim> tangent(solved,
                                         label,
                                         constants[c],
                                         problems,
                                         followed[c],
                                         jets,
                                         settings.effective_conductivity !=
                                             Homogenization::plates ||
                                           label == matrix_label);
              matrix_label = label;
              tangent.add_conductances(*all[c]);
              if (&solution == &reported)
                tangent.add_answers(gradients, *all[c]);
              if (!tangent.is_valid())
                all[c].reset();
            }
          catch (const InputError &)
            {
              // The nearby problems have no solution, which whole runs explain.
              all[c].reset();
            }
      }
    return all;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<std::optional<Slopes>> solve_for_slopes(                \
    const SolvedGrid<dim> &,                                                   \
    const std::vector<FunctionPointer<dim>> &,                                 \
    const std::vector<ChangedConstant<dim>> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
