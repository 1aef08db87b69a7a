#include <interflux/internal/geometry/grid_lines.h>
#include <interflux/internal/studies/setup/far_zone.h>

namespace Interflux::internal
{
  namespace
  {
    /// The slope of a @p function at @p u.
    double slope_at(const std::function<double(double)> &function,
                    const double                         u)
    {
      const double step = 1e-6 * std::max(1., std::abs(u));
      return (function(u + step) - function(u)) / step;
    }

    /// How fast the outflow under a @p condition rises with u, in a @p state.
    template <int dim>
    double transfer_of(const BoundaryCondition<dim> &condition,
                       State<dim>                    state)
    {
      if (condition.kind == BoundaryCondition<dim>::value)
        return HUGE_VAL;
      return slope_at(
        [&](const double u) {
          state.u           = u;
          const double data = value_of<dim>(condition.data, state);
          return condition.kind == BoundaryCondition<dim>::flux ?
                   data :
                   value_of<dim>(condition.coefficient, state) * (u - data);
        },
        state.u);
    }

    /// Throws unless a @p material starts from the far @p value at a far @p
    /// point.
    template <int dim>
    void check_start(const Coefficients<dim> &material,
                     const Point<dim>        &point,
                     const double             value)
    {
      // A start that fades like one over the distance is within this of its
      // end.
      constexpr double rest = 1e-3;
      if (const double start = material.initial_value(point);
          std::abs(start - value) > rest * std::max(1., std::abs(value)))
        throw InputError("Boundary/Open",
                         "Far away u stays at " + to_text(value) + ", but " +
                           material.section + "/Initial value is " +
                           to_text(start) + " there. Make them the same.");
    }
  } // namespace

  template <int dim>
  FarZone<dim>::FarZone(const Problem<dim> &problem,
                        const Box<dim>     &box,
                        const Layers<dim>  &layers)
    : materials(problem)
    , geometry(problem, materials, true)
    , problem(problem)
    , box(box)
    , layers(layers)
  {
    const std::vector<Sample> far = samples({});
    const auto                all = planes_across_axes(geometry);
    for (unsigned int d = 0; d < dim; ++d)
      for (const double coordinate : all[d])
        {
          const auto parts_materials = [&](const Sample &sample) {
            Point<dim> point = sample.point;
            point[d]         = coordinate;
            const Tensor<1, dim> step =
              step_at(coordinate) * Point<dim>::unit_vector(d);
            return (dim == 1 || sample.face / 2 != d) &&
                   geometry.material_at(point - step) !=
                     geometry.material_at(point + step);
          };
          if ((layers.is_open[2 * d] || coordinate > box.lower_corner[d]) &&
              (layers.is_open[2 * d + 1] || coordinate < box.upper_corner[d]) &&
              std::any_of(far.begin(), far.end(), parts_materials))
            planes[d].push_back(coordinate);
        }
  }

  template <int dim>
  double FarZone<dim>::step_at(const double coordinate) const
  {
    return 1e-10 *
           (box.lower_corner.distance(box.upper_corner) + std::abs(coordinate));
  }

  template <int dim>
  std::vector<typename FarZone<dim>::Sample>
  FarZone<dim>::samples(const std::array<std::vector<double>, dim> &more) const
  {
    const double distance   = 1e6 * box.lower_corner.distance(box.upper_corner);
    std::vector<Sample> all = {{{}, no_index}};
    for (unsigned int d = 0; d < dim; ++d)
      for (const Sample &start : std::exchange(all, {}))
        {
          all.emplace_back(start).point[d] =
            (box.lower_corner[d] + box.upper_corner[d]) / 2;
          for (const double coordinate : more[d])
            all.emplace_back(start).point[d] = coordinate;
          for (const unsigned int f : {2 * d, 2 * d + 1})
            {
              const double end =
                (f % 2 == 0 ? box.lower_corner : box.upper_corner)[d];
              Sample &sample = all.emplace_back(start);
              sample.point[d] =
                end + (f % 2 == 0 ? -1 : 1) *
                        (layers.is_open[f] ? distance : -step_at(end));
              if (layers.is_open[f])
                sample.face = f;
              else if (f != 0 || !problem.axial_symmetry || end > 0)
                sample.walls.push_back(f);
            }
        }
    all.erase(std::remove_if(
                all.begin(),
                all.end(),
                [](const Sample &sample) { return sample.face == no_index; }),
              all.end());
    return all;
  }

  template <int dim>
  typename FarZone<dim>::Settling
  FarZone<dim>::settling(const std::array<double, 2 * dim> &values,
                         const Settings                    &settings) const
  {
    std::array<std::vector<double>, dim> beside_planes;
    for (unsigned int d = 0; d < dim; ++d)
      for (const double coordinate : planes[d])
        beside_planes[d].insert(
          beside_planes[d].end(),
          {coordinate - step_at(coordinate), coordinate + step_at(coordinate)});

    Settling result;
    double   best = 0, poorest = HUGE_VAL, weakest_transfer = HUGE_VAL,
           weakest_sink = HUGE_VAL;
    const auto take     = [&](const double rate, double &weakest) {
      if (rate > 0)
        std::tie(result.is_grounded, weakest) =
          std::pair(true, std::min(weakest, rate));
    };
    for (const Sample &sample : samples(beside_planes))
      {
        const Coefficients<dim> &material =
          materials[geometry.material_at(sample.point)];
        const State<dim> state = {sample.point, 0, values[sample.face]};
        for (const Settings::Terminal &terminal : settings.terminals)
          result.has_terminal =
            result.has_terminal ||
            (material.is_void ?
               terminal.skins().count(material.name) > 0 :
               std::any_of(sample.walls.begin(),
                           sample.walls.end(),
                           [&](const unsigned int f) {
                             return terminal.boundary_ids.count(f) > 0;
                           }));
        if (material.is_void)
          {
            if (const auto skin = problem.skins.find(material.name);
                skin != problem.skins.end())
              take(transfer_of(skin->second, state), weakest_transfer);
            continue;
          }
        for (const unsigned int f : sample.walls)
          if (const auto wall = problem.boundary.find(f);
              wall != problem.boundary.end())
            take(transfer_of(wall->second, state), weakest_transfer);
        take(slope_at(
               [&](const double u) {
                 return material.reaction(state.point) * u -
                        material.source(state.point, 0, u);
               },
               state.u),
             weakest_sink);

        const double conductivity =
          magnitude(material.unchecked_conductivity(state.point, 0, state.u));
        best    = std::max(best, conductivity);
        poorest = std::min(poorest, conductivity);
        if (settings.time.end > 0)
          {
            check_start(material, state.point, state.u);
            result.diffusivity =
              std::max(result.diffusivity,
                       conductivity / material.capacity(state.point, state.u));
          }
      }

    // A layer that conducts well carries the flux far before it reaches the
    // ground.
    result.is_grounded = result.is_grounded || result.has_terminal;
    result.length      = std::max(
      {box.lower_corner.distance(box.upper_corner) * std::sqrt(best / poorest),
            best / weakest_transfer,
            std::sqrt(best / weakest_sink)});
    return result;
  }

  template class FarZone<1>;
  template class FarZone<2>;
  template class FarZone<3>;
} // namespace Interflux::internal
