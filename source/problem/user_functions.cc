#include <interflux/internal/problem/coefficients.h>
#include <interflux/internal/problem/user_functions.h>

#include <deal.II/base/geometry_info.h>
#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/grid/tria_accessor.h>
#include <deal.II/grid/tria_iterator.h>

#include <mutex>
#include <shared_mutex>

namespace Interflux::internal
{
  namespace
  {
    /// A component of a datum, in a state.
    template <int dim>
    using Reading = std::function<double(const State<dim> &, unsigned int)>;

    /// Read a datum with the @p state as the context of any Law within it. Adds
    /// what those laws depend on to @p dependence.
    template <int dim>
    double read_in_context(const Reading<dim> &read,
                           const State<dim>   &state,
                           const unsigned int  component,
                           unsigned int       &dependence)
    {
      struct Scope
      {
        LawContext        own;
        LawContext *const outer = std::exchange(LawContext::current, &own);
        ~Scope()
        {
          LawContext::current = outer;
        }
      } scope{{state.t, state.u, state.u_inside, state.u_outside}};
      for (unsigned int d = 0; d < dim; ++d)
        scope.own.gradient[d] = state.gradient[d];
      const double value = read(state, component);
      dependence |= scope.own.dependence;
      return value;
    }

    /// The value of a @p function that has been told the time. Threads that ask
    /// for the same time read side by side.
    template <int dim>
    double value_in_time(const Function<dim> &function,
                         const State<dim>    &state,
                         const unsigned int   component)
    {
      static std::shared_mutex mutex;
      if (const std::shared_lock lock(mutex); function.get_time() == state.t)
        return function.value(state.point, component);
      const std::unique_lock lock(mutex);
      // A Problem holds its functions as const, but the time is the library's
      // to set.
      const_cast<Function<dim> &>(function).set_time(state.t);
      return function.value(state.point, component);
    }

    template <int dim>
    class HiddenLaws
    {
    public:
      HiddenLaws(const Triangulation<dim> &grid, const double end)
        : communicator(grid.get_communicator())
        , end(end)
      {
        // The points are lattices, with the corners, in cells from all over the
        // grid.
        constexpr double   n_points = 1024;
        const double       per_cell = n_points / grid.n_active_cells();
        const unsigned int stride =
          static_cast<unsigned int>(std::ceil(std::pow(2, dim) / per_cell));
        const QIterated<dim> lattice(
          QTrapezoid<1>(),
          static_cast<unsigned int>(std::ceil(std::pow(per_cell, 1. / dim))));
        for (const auto &cell : grid.active_cell_iterators())
          if (cell->is_locally_owned() &&
              cell->active_cell_index() % stride == 0)
            for (const Point<dim> &unit : lattice.get_points())
              {
                Point<dim> &point = points.emplace_back();
                for (const unsigned int v : cell->vertex_indices())
                  point += GeometryInfo<dim>::d_linear_shape_function(unit, v) *
                           cell->vertex(v);
              }
      }

      void reveal(Material<dim> &material) const
      {
        for (FunctionPointer<dim> *function : {&material.conductivity,
                                               &material.reaction,
                                               &material.source,
                                               &material.power,
                                               &material.capacity,
                                               &material.initial_value,
                                               &material.exact_solution,
                                               &material.exact_gradient})
          reveal(*function);
      }

      void reveal(FunctionPointer<dim> &function) const
      {
        if (!function || dynamic_cast<const Functions::ConstantFunction<dim> *>(
                           function.get()) != nullptr)
          return;
        const Law<dim> *const law  = law_of<dim>(function);
        Reading<dim>          read = [function, law](const State<dim>  &state,
                                            const unsigned int component) {
          return law != nullptr ? law->at(state, component) :
                                           function->value(state.point, component);
        };
        const bool is_timed =
          law == nullptr && end > 0 && follows_time(*function);
        if (is_timed)
          read = [function](const State<dim>  &state,
                            const unsigned int component) {
            return value_in_time(*function, state, component);
          };

        if (const auto found =
              law_for(read, function->n_components, law, is_timed))
          function = *found;
        else if (law == nullptr && LawContext::is_needed)
          {
            std::vector<std::function<double(const Point<dim> &)>> components;
            for (unsigned int k = 0; k < function->n_components; ++k)
              components.emplace_back([read, k](const Point<dim> &point) {
                return read_without_law(read, {point}, k);
              });
            function =
              std::make_shared<FunctionFromFunctionObjects<dim>>(components);
          }
      }

      /// For an InterfaceFunction or a BoundaryFunction.
      template <typename... Arguments>
      void reveal(std::function<double(Arguments...)> &data) const
      {
        if (!data || !LawContext::is_needed)
          return;
        const Reading<dim> read = [data](const State<dim> &state,
                                         unsigned int /*component*/) {
          return value_of<dim>(data, state);
        };
        if (const auto found = law_for(read, 1, law_of<dim>(data), false))
          data = *found;
        else if (law_of<dim>(data) == nullptr)
          data = [read](const auto &point, const auto &...rest) {
            return read_without_law(read, {point, 0, 0, rest...}, 0);
          };
      }

    private:
      static double read_without_law(const Reading<dim> &read,
                                     const State<dim>   &state,
                                     const unsigned int  component)
      {
        unsigned int dependence = 0;
        const double value =
          read_in_context<dim>(read, state, component, dependence);
        if (dependence != 0)
          throw InputError("",
                           "A function calls a Law only near the point " +
                             to_text(state.point) +
                             ", which shows too late that it depends on t or "
                             "u. Make that function a Law itself.");
        return value;
      }

      /// A Law for a datum that @p is_timed or calls a Law, and otherwise
      /// nothing. The datum may be a @p known Law itself.
      std::optional<Law<dim>> law_for(const Reading<dim> &read,
                                      const unsigned int  n_components,
                                      const Law<dim>     *known,
                                      const bool          is_timed) const
      {
        unsigned int found =
          is_timed ? static_cast<unsigned int>(Law<dim>::on_t) : 0;
        for (std::size_t k = 0; k < points.size() && LawContext::is_needed; ++k)
          where_defined([&] {
            const auto sign = k % 2 == 0 ? 1. : -1.;
            read_in_context<dim>(read,
                                 {points[k],
                                  0,
                                  0,
                                  sign * Point<dim>::unit_vector(k / 2 % dim),
                                  Side(k / 2 / dim % 2)},
                                 k % n_components,
                                 found);
          });
        MPI_Allreduce(
          MPI_IN_PLACE, &found, 1, MPI_UNSIGNED, MPI_BOR, communicator);
        if (found == 0)
          return {};

        for (const unsigned int kind :
             {Law<dim>::on_t, Law<dim>::on_u, Law<dim>::on_gradient})
          found |= known != nullptr &&
                       known->depends(
                         static_cast<typename Law<dim>::Dependence>(kind)) ?
                     kind :
                     0U;
        std::vector<typename Law<dim>::Callback> components;
        for (unsigned int k = 0; k < n_components; ++k)
          components.emplace_back([read, k](const State<dim> &state) {
            unsigned int ignored = 0;
            return read_in_context<dim>(read, state, k, ignored);
          });
        Law<dim> law(static_cast<typename Law<dim>::Dependence>(found),
                     std::move(components));
        if (known != nullptr)
          law.bounds = known->bounds;
        return law;
      }

      /// Whether any value of a @p function changes with its time. Each point
      /// is read at other times, which the golden ratio spreads evenly.
      bool follows_time(const Function<dim> &function) const
      {
        constexpr unsigned int times_per_point = 32;
        const double           golden          = (std::sqrt(5.) - 1) / 2,
                     before                    = function.get_time();
        bool   changes                         = false;
        double share                           = 0;
        for (std::size_t k = 0; k < points.size() && !changes; ++k)
          where_defined([&] {
            const unsigned int component = k % function.n_components;
            const double       first =
              value_in_time<dim>(function, {points[k], before}, component);
            for (unsigned int i = 0; i < times_per_point; ++i)
              {
                share              = std::fmod(share + golden, 1);
                const double value = value_in_time<dim>(
                  function, {points[k], share * end}, component);
                changes =
                  changes ||
                  (value != first && !(std::isnan(value) && std::isnan(first)));
              }
          });
        const_cast<Function<dim> &>(function).set_time(before);
        return Utilities::MPI::logical_or(changes, communicator);
      }

      /// A sample may lie outside the material that a function is for. The
      /// solve reports the failures that matter.
      static void where_defined(const std::function<void()> &sample)
      {
        try
          {
            sample();
          }
        catch (const std::exception &)
          {
            return;
          }
      }

      MPI_Comm                communicator;
      const double            end;
      std::vector<Point<dim>> points;
    };
  } // namespace

  template <int dim>
  Problem<dim> with_hidden_laws(Problem<dim>              problem,
                                const Triangulation<dim> &grid,
                                const double              end)
  {
    if (!Utilities::MPI::job_supports_mpi() || grid.n_active_cells() == 0)
      return problem; // The checks of the settings refuse both.
    LawContext::is_needed = Utilities::MPI::logical_or(
      LawContext::is_needed.load(), grid.get_communicator());

    const HiddenLaws<dim> laws(grid, end);
    laws.reveal(problem.inside);
    laws.reveal(problem.outside);
    for (auto &region : problem.regions)
      laws.reveal(region.material);
    for (auto &zone : problem.zones)
      laws.reveal(zone.coefficients);

    std::vector<InterfaceFunction<dim> *> between = {&problem.solution_jump,
                                                     &problem.interface_source,
                                                     &problem.resistance,
                                                     &problem.interface_flux,
                                                     &problem.partition};
    for (auto &contact : problem.contacts)
      between.insert(between.end(),
                     {&contact.solution_jump,
                      &contact.source,
                      &contact.resistance,
                      &contact.flux,
                      &contact.partition});
    for (InterfaceFunction<dim> *data : between)
      laws.reveal(*data);

    const auto reveal_conditions = [&](auto &conditions) {
      for (auto &entry : conditions)
        {
          laws.reveal(entry.second.data);
          laws.reveal(entry.second.coefficient);
        }
    };
    reveal_conditions(problem.boundary);
    reveal_conditions(problem.skins);
    for (auto &conductor : problem.floating)
      laws.reveal(conductor.total_flux);
    return problem;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template Problem<dim> with_hidden_laws(                                      \
    Problem<dim>, const Triangulation<dim> &, double);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
