#include <interflux/internal/studies/setup/case_queries.h>
#include <interflux/internal/studies/setup/defaults.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// Give an automatic @p field the @p value.
    void choose(Expression &field, const double value)
    {
      if (field.empty())
        field = value;
    }

    /// About @p cells to the power dim for a box, as square as powers of two
    /// allow.
    Expressions cells_for_shape(const Case::Domain &box,
                                const unsigned int  cells)
    {
      const std::size_t   dim = box.lower_corner.size();
      std::vector<double> levels;
      for (unsigned int d = 0; d < dim; ++d)
        levels.push_back(std::log2(box.upper_corner[d].number() -
                                   box.lower_corner[d].number()));

      // A side that is shorter than the cells has one of them, and the others
      // share the rest.
      std::vector<double> sorted = levels;
      std::sort(sorted.rbegin(), sorted.rend());
      double size = 0, sum = -std::log2(cells) * static_cast<double>(dim);
      for (unsigned int d = 0; d < dim && (d == 0 || sorted[d] > size); ++d)
        size = (sum += sorted[d]) / (d + 1);
      // Refinement keeps the cells' shape, so a long domain gets up to eight
      // times the cells to keep their aspect within eight.
      const auto n_long =
        std::count_if(levels.begin(), levels.end(), [&](const double level) {
          return level > size;
        });
      size = std::clamp(
        sorted.back() + 3, size - 3. / static_cast<double>(n_long), size);

      Expressions counts;
      for (const double level : levels)
        counts.emplace_back(std::exp2(std::max(0., std::round(level - size))));
      if (std::all_of(
            counts.begin(), counts.end(), [&](const Expression &count) {
              return count.formula == counts[0].formula;
            }))
        counts.resize(1);
      return counts;
    }

    bool has_doubled_space(const Case &given)
    {
      return given.discretization.space == Space::automatic ||
             given.discretization.space == Space::doubled;
    }
  } // namespace

  Defaults::Defaults(const Case &given, Case &used)
    : given(given)
    , used(used)
  {
    // A run that the user has given no tolerance stops at this size.
    constexpr double unknowns_for_aim = 500000;

    const Settings    plain;
    Case::Refinement &refinement = used.refinement;
    const bool        is_3d      = given.dimension == 3,
               is_aim = has_free_grid() && refinement.tolerance.empty();
    used.domain.shape = shape_of(given.domain);
    choose(refinement.tolerance, !is_aim ? 0 : is_3d ? 1e-2 : 1e-3);
    if (refinement.missed_tolerance == Case::Refinement::automatic)
      refinement.missed_tolerance =
        is_aim ? Case::Refinement::warning : Case::Refinement::error;
    choose(refinement.maximum_unknowns,
           is_aim ? unknowns_for_aim :
                    static_cast<double>(plain.maximum_unknowns));
    const double tolerance = refinement.tolerance.number();
    refinement.strategy    = refinement.strategy.value_or(
      tolerance > 0 ? Strategy::adaptive : Strategy::global);
    if (used.time.end.number() > 0)
      choose(used.time.tolerance,
             tolerance > 0 ?
               std::clamp(tolerance / 10, 1e-10, plain.time.tolerance) :
               plain.time.tolerance);
    choose(refinement.cycles, plain.cycles);
    choose(refinement.interface_levels, plain.interface_levels);

    // In 3D a cut cell of degree 3 costs as much as ten of degree 2.
    const bool is_coarse = suits_coarse_start();
    choose(used.discretization.degree, is_coarse && !is_3d ? 4 : plain.degree);
    refinement.resolve_bends = refinement.resolve_bends.value_or(is_coarse);
    choose(refinement.feature_levels,
           plain.feature_levels + (is_coarse ? 2 : 0));
  }

  bool Defaults::has_free_grid() const
  {
    return given.domain.cells.empty() && given.refinement.cycles.empty() &&
           given.refinement.interface_levels.empty();
  }

  bool Defaults::suits_coarse_start() const
  {
    const bool has_files = is_set(given.interface.file) ||
                           !given.domain.file.empty() ||
                           !parts_of(given).empty();
    return has_free_grid() && used.refinement.tolerance.number() > 0 &&
           given.dimension > 1 && !has_files &&
           used.refinement.strategy == Strategy::adaptive &&
           has_doubled_space(given) &&
           (given.flux_recovery.method == Recovery::automatic ||
            given.flux_recovery.method == Recovery::tube);
  }

  void Defaults::choose_degree_for_one_surface()
  {
    if (given.dimension == 2 && given.discretization.degree.empty() &&
        suits_coarse_start() && used.refinement.tolerance.number() >= 1e-3 &&
        given.time.end.number() == 0 && given.analysis.probes.empty())
      used.discretization.degree = 3;
  }

  bool Defaults::has_fitted_grid(const bool has_edges_along_axes) const
  {
    return given.domain.cells.empty() &&
           used.refinement.tolerance.number() > 0 &&
           (!parts_of(given).empty() ||
            (has_edges_along_axes && given.dimension == 3 &&
             suits_coarse_start())) &&
           !has_image(given) && has_doubled_space(given);
  }

  void Defaults::choose_cells(const std::uint64_t maximum_unknowns)
  {
    if (!given.domain.cells.empty())
      return;
    // The cut cells need this many times the unknowns of the plain grid.
    constexpr double with_cuts = 1.25;

    const double degree    = used.discretization.degree.number();
    const bool   is_coarse = suits_coarse_start();
    // In 3D the layers round an open box would have more cells than the box
    // itself.
    const bool is_doubled =
      degree <= 2 && (given.dimension < 3 || given.boundary.open.empty());
    unsigned int cells =
      is_coarse ? (given.dimension == 3 ? 8 : 16) * (is_doubled ? 2 : 1) : 32;
    while (cells > 2 &&
           with_cuts * std::pow(cells * degree + 1, given.dimension) >
             static_cast<double>(maximum_unknowns))
      cells /= 2;
    used.domain.cells = is_coarse && used.domain.shape == Case::Domain::box ?
                          cells_for_shape(used.domain, cells) :
                          Expressions(cells);
  }

  Settings settings_of(const Case &used)
  {
    const auto take = [](const Expression &value, auto &member) {
      if (!value.empty())
        member = static_cast<std::decay_t<decltype(member)>>(value.number());
    };
    Settings settings;
    take(used.discretization.degree, settings.degree);
    settings.space           = used.discretization.space;
    settings.recovery        = used.flux_recovery.method;
    settings.tube_width.unit = used.flux_recovery.tube_width.first;
    take(used.flux_recovery.tube_width.second, settings.tube_width.value);

    settings.solver = used.solver.method;
    take(used.solver.tolerance, settings.solver_tolerance);
    take(used.solver.maximum_iterations, settings.maximum_iterations);

    const Case::Refinement &refinement = used.refinement;
    take(refinement.tolerance, settings.tolerance);
    take(refinement.maximum_unknowns, settings.maximum_unknowns);
    take(refinement.cycles, settings.cycles);
    take(refinement.interface_levels, settings.interface_levels);
    take(refinement.feature_levels, settings.feature_levels);
    settings.tolerance_is_aim =
      refinement.missed_tolerance == Case::Refinement::warning;
    settings.strategy      = refinement.strategy.value_or(settings.strategy);
    settings.resolve_bends = refinement.resolve_bends.value_or(false);

    settings.effective_conductivity = used.analysis.effective_conductivity;
    for (unsigned int d = 0; d < 3; ++d)
      if (used.analysis.directions[d])
        settings.directions.insert(d);
    for (const Expressions &point : used.analysis.probes)
      settings.probes.push_back(point.numbers());

    take(used.time.end, settings.time.end);
    take(used.time.step, settings.time.step);
    take(used.time.tolerance, settings.time.tolerance);
    settings.time.outputs = used.time.outputs.numbers();
    return settings;
  }
} // namespace Interflux::internal
