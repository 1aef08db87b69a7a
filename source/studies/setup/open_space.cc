#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/fitted_box.h>
#include <interflux/internal/geometry/grid_lines.h>
#include <interflux/internal/import/formulas/formula_function.h>
#include <interflux/internal/studies/setup/far_zone.h>
#include <interflux/internal/studies/setup/open_space.h>

namespace Interflux::internal
{
  namespace
  {
    const std::string open_key = "Boundary/Open";

    /// Numbers that differ by less than this share are the same but for
    /// round-off.
    constexpr double same_share = 1e-9;

    /// The value at the origin and the gradient of a @p formula. Throws unless
    /// it is linear, over lengths from microns to kilometres.
    template <int dim>
    std::pair<double, Tensor<1, dim>> linear_parts(const Formula &formula)
    {
      const auto value = [&](const Point<dim> &point) {
        return formula(variables_at<dim>({point}));
      };
      constexpr double long_step = 1 << 20;
      const double     constant  = value({});
      Tensor<1, dim>   gradient;
      Point<dim>       oblique;
      for (unsigned int d = 0; d < dim; ++d)
        {
          gradient[d] =
            (value(long_step * Point<dim>::unit_vector(d)) - constant) /
            long_step;
          oblique[d] = std::sqrt(2. + d);
        }
      for (const double length : {-1e3, -1., -1e-3, 1e-6, 1e-3, 1., 1e3})
        if (!(std::abs(value(length * oblique) - constant -
                       length * gradient * oblique) <=
              same_share *
                (std::abs(constant) + std::abs(length) * gradient.norm())))
          throw InputError(open_key,
                           "Far away u must be constant or linear, such as 20, "
                           "or -x for a uniform field.");
      return {constant, gradient};
    }
  } // namespace

  template <int dim>
  OpenSpace<dim>::OpenSpace(const Case       &given,
                            const Boundaries &boundaries,
                            const Settings   &settings)
    : given(given)
    , settings(settings)
  {
    std::set<unsigned int> of_terminals;
    for (const Settings::Terminal &terminal : settings.terminals)
      of_terminals.insert(terminal.boundary_ids.begin(),
                          terminal.boundary_ids.end());

    std::vector<unsigned int> faces;
    for (const auto &[id, condition] :
         read_boundary_formulas(given, boundaries))
      {
        if (!condition.is_open ||
            (!condition.is_named && of_terminals.count(id) > 0))
          continue;
        if (id >= Boundaries::first_skin || of_terminals.count(id) > 0)
          throw InputError(open_key,
                           "Only a face of the box can be open, and not a "
                           "void, a surface or a terminal.");
        const auto [constant, slope] = linear_parts<dim>(condition.formulas[0]);
        for (const unsigned int other : faces)
          if ((slope - gradient).norm() > same_share * slope.norm() ||
              (other / 2 != id / 2 && std::abs(constant - constants[other]) >
                                        same_share * std::abs(constant)))
            throw InputError(
              open_key,
              "The faces " + quote(boundaries.labels.at(other)) + " and " +
                quote(boundaries.labels.at(id)) +
                " lead to the same space, so they need the same formula.");
        if (!settings.terminals.empty() && (constant != 0 || slope.norm() > 0))
          throw InputError(open_key,
                           "Analysis/Conductance matrix holds its terminals at "
                           "1 and 0, so u must tend to 0.");
        faces.push_back(id);
        layers.is_open[id] = true;
        constants[id]      = constant;
        gradient           = slope;
      }

    if (faces.empty())
      throw InputError(
        open_key,
        "No face is left for 'all'. Remove this key, or another condition.");
    if (gradient.norm() > 0 && settings.time.end > 0)
      throw InputError(open_key,
                       "A uniform far field needs a steady problem. Remove "
                       "Time/End, or give a constant.");
    if (given.domain.symmetry == Case::Domain::axial && gradient[0] != 0)
      throw InputError(open_key,
                       "x is the radius, so a uniform far field must follow "
                       "the axis, as -y does.");
  }

  template <int dim>
  void OpenSpace<dim>::fit(const Problem<dim> &problem, Box<dim> &box)
  {
    // The box is free to be chosen if it has no corners and no walls.
    const bool is_free =
      given.domain.lower_corner.empty() && given.domain.upper_corner.empty() &&
      std::count(layers.is_open.begin() + (problem.axial_symmetry ? 1 : 0),
                 layers.is_open.end(),
                 false) == 0;

    // The space within a body of revolution ends at the axis.
    if (problem.axial_symmetry && std::exchange(layers.is_open[0], false))
      box.lower_corner[0] = std::min(box.lower_corner[0], 0.);

    const FarZone<dim> far(problem, box, layers);
    AlignedBox         space{{}, {}};
    for (unsigned int d = 0; d < dim; ++d)
      {
        space.lower[d] =
          layers.is_open[2 * d] ? -HUGE_VAL : box.lower_corner[d];
        space.upper[d] =
          layers.is_open[2 * d + 1] ? HUGE_VAL : box.upper_corner[d];
      }
    AlignedBox ends   = finite_ends(far.geometry, space);
    const auto planes = planes_across_axes(far.geometry);
    double     size   = 0;
    for (unsigned int d = 0; d < dim; ++d)
      {
        for (const double coordinate : planes[d])
          if (coordinate >= space.lower[d] && coordinate <= space.upper[d])
            std::tie(ends.lower[d], ends.upper[d]) =
              std::pair(std::min(ends.lower[d], coordinate),
                        std::max(ends.upper[d], coordinate));
        size = std::max(size, ends.upper[d] - ends.lower[d]);
      }

    // These shares of the bodies' size lie between them and an open face: the
    // first at least, and the second in a box that is chosen.
    constexpr double least_margin = 0.1, chosen_margin = 0.5;
    const bool is_chosen = is_free && size > 0 && has_only_shapes(far.geometry);
    for (unsigned int d = 0; d < dim; ++d)
      {
        double      &lower = box.lower_corner[d], &upper = box.upper_corner[d];
        const double margin = (is_chosen ? chosen_margin : least_margin) *
                              (size > 0 ? size : upper - lower);
        const bool replaces = is_chosen && ends.lower[d] <= ends.upper[d];
        if (layers.is_open[2 * d])
          lower = std::min(replaces  ? HUGE_VAL :
                           is_chosen ? -size :
                                       lower,
                           ends.lower[d] - margin);
        if (layers.is_open[2 * d + 1])
          upper = std::max(replaces  ? -HUGE_VAL :
                           is_chosen ? size :
                                       upper,
                           ends.upper[d] + margin);

        // A substrate stays in its row of cells if the layers spread from it.
        layers.center[d] = !layers.is_open[2 * d] ?
                             lower :
                           !layers.is_open[2 * d + 1] ?
                             upper :
                           far.planes[d].empty() ?
                             (lower + upper) / 2 :
                             (far.planes[d].front() + far.planes[d].back()) / 2;
      }
  }

  template <int dim>
  void OpenSpace<dim>::complete(const Box<dim> &box, Problem<dim> &problem)
  {
    const auto settling =
      FarZone<dim>(problem, box, layers).settling(constants, settings);
    const bool is_plane    = dim < 3 && !problem.axial_symmetry,
               has_field   = gradient.norm() > 0;
    const double tolerance = settings.tolerance > 0 ?
                               std::min(settings.tolerance, 1e-2) :
                               1e-3,
                 radius    = box.lower_corner.distance(box.upper_corner) / 2;

    // The reach is the distance to the end, in radii of the box. Holding u
    // there changes the answers by about one over it, which is to be a
    // hundredth of the tolerance. The flux of a uniform field through the end
    // grows with the reach, and must not drown the answers in round-off.
    constexpr double most_without_field = 1e7, most_in_plane_field = 1e5,
                     most_in_field = 2000;
    double reach                   = std::min(100 / tolerance,
                            !has_field ? most_without_field :
                                              is_plane   ? most_in_plane_field :
                                                           most_in_field);

    // No flux reaches infinity if a ground takes it up, or before the end of
    // time. An insulated end then keeps the totals whole, and it can be much
    // closer, which keeps the round-off of a large far value out of them. The
    // field of a dipole changes by the square of one over the reach, and
    // diffusion leaves erfc(4) at the second.
    const double over_ground =
                   settling.is_grounded ?
                     2 * settling.length / radius / std::sqrt(tolerance) :
                     HUGE_VAL,
                 in_time =
                   1 + 8 * std::sqrt(settling.diffusivity * settings.time.end) /
                         radius,
                 if_insulated       = settings.time.end > 0 ?
                                        std::min(over_ground, in_time) :
                                        over_ground;
    constexpr double greatest_reach = 1e12;
    const bool       is_insulated =
      !has_field &&
      if_insulated < (settling.is_grounded ? greatest_reach : reach);
    reach = is_insulated ? if_insulated : reach;

    layers.depths    = layer_depths(box, reach, settings.degree, tolerance);
    problem.exterior = {BoundingBox<dim>({box.lower_corner, box.upper_corner}),
                        layers.depths.rbegin()[1],
                        layers.depths.back(),
                        2 * dim,
                        gradient};
    std::set<double> values;
    for (unsigned int f = 0; f < 2 * dim; ++f)
      if (layers.is_open[f])
        values.insert(constants[f]);
    if (is_insulated && !settling.has_terminal && values.size() == 1)
      problem.exterior->value = *values.begin();

    // In a plane, all flux from one terminal goes to the others, and u at
    // infinity is what that makes it.
    if (is_insulated || (is_plane && settings.terminals.size() > 1))
      return;
    BoundaryCondition<dim> &condition = problem.boundary[2 * dim];
    condition.kind                    = BoundaryCondition<dim>::value;
    if (has_field || values != std::set{0.})
      condition.data =
        [constants = constants, gradient = gradient](
          const Point<dim> &point, const Tensor<1, dim> &normal, Side) {
          unsigned int face = 0;
          for (unsigned int d = 0; d < dim; ++d)
            if (std::abs(normal[d]) > 0.5)
              face = 2 * d + (normal[d] > 0 ? 1 : 0);
          return constants[face] + gradient * point;
        };
  }

  template class OpenSpace<1>;
  template class OpenSpace<2>;
  template class OpenSpace<3>;
} // namespace Interflux::internal
