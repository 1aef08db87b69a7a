#include <interflux/internal/application/automatic.h>
#include <interflux/internal/application/read_regions.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/problem/settings.h>

#include <algorithm>
#include <cmath>

namespace Interflux::internal
{
  namespace
  {
    /// About @p cells to the power dim, as square as powers of two allow.
    std::string cells_for_shape(const Parameters  &parameters,
                                const unsigned int cells)
    {
      const unsigned int  dim   = parameters.count("Dimension");
      std::vector<double> lower = parameters.point("Domain/Lower corner"),
                          upper = parameters.point("Domain/Upper corner");
      if (lower.empty() && parameters.get("Domain/Symmetry") == "axial")
        lower = {0};
      lower.resize(dim, -1);
      upper.resize(dim, 1);
      std::vector<double> levels;
      double              mean = 0;
      for (unsigned int d = 0; d < dim; ++d)
        {
          levels.push_back(std::log2(upper[d] - lower[d]));
          mean += levels.back() / dim;
        }
      if (parameters.get("Domain/Shape") != "box" || !std::isfinite(mean))
        return std::to_string(cells);

      // A side that is shorter than the cells has one of them, and the others
      // share the rest.
      std::vector<double> sorted = levels;
      std::sort(sorted.rbegin(), sorted.rend());
      double size = 0, sum = -std::log2(cells) * dim;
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

      std::vector<std::string> counts;
      counts.reserve(dim);
      for (const double level : levels)
        counts.push_back(std::to_string(
          std::lround(std::exp2(std::max(0., std::round(level - size))))));
      return std::equal(counts.begin() + 1, counts.end(), counts.begin()) ?
               counts[0] :
               join(counts, ", ");
    }

    bool has_free_grid(const Parameters &parameters)
    {
      return parameters.is_default("Domain/Cells") &&
             parameters.is_default("Refinement/Cycles") &&
             parameters.is_default("Refinement/Interface levels");
    }

    /**
     * A high degree on few cells is the cheapest way to a tolerance, if the
     * interface is smooth and the methods are those that keep their order.
     */
    bool suits_coarse_start(const Parameters &parameters)
    {
      return has_free_grid(parameters) &&
             parameters.number("Refinement/Tolerance") > 0 &&
             parameters.count("Dimension") > 1 &&

             !has_geometry_files(parameters) &&
             parameters.get("Refinement/Strategy") == "adaptive" &&
             (parameters.is_default("Discretization/Space") ||
              parameters.get("Discretization/Space") == "doubled") &&
             (parameters.is_default("Flux recovery/Method") ||
              parameters.get("Flux recovery/Method") == "tube");
    }
  } // namespace

  void choose_automatic_values(Parameters &parameters)
  {
    const Settings     defaults;
    const unsigned int dim     = parameters.count("Dimension");
    const bool         is_free = has_free_grid(parameters);
    const bool         is_aim =
      is_free && parameters.is_default("Refinement/Tolerance");
    parameters.choose("Refinement/Tolerance",
                      !is_aim  ? "0" :
                      dim == 3 ? "0.01" :
                                 "0.001");
    parameters.choose("Refinement/Missed tolerance",
                      is_aim ? "warning" : "error");
    parameters.choose(
      "Refinement/Maximum unknowns",
      std::to_string(is_aim ? 500000 : defaults.maximum_unknowns));
    const bool has_tolerance = parameters.number("Refinement/Tolerance") > 0;
    parameters.choose("Refinement/Strategy",
                      has_tolerance ? "adaptive" : "global");
    if (has_tolerance && parameters.number("Time/End") > 0 &&
        !parameters.is_given("Time/Tolerance"))
      parameters.set(
        "Time/Tolerance",
        exact_text(std::clamp(parameters.number("Refinement/Tolerance") / 10,
                              1e-10,
                              defaults.time.tolerance)));
    parameters.choose("Refinement/Cycles", std::to_string(defaults.cycles));
    parameters.choose("Refinement/Interface levels",
                      std::to_string(defaults.interface_levels));

    if (suits_coarse_start(parameters))
      {
        // In 3D a cut cell of degree 3 costs as much as ten of degree 2.
        parameters.choose("Discretization/Degree", dim == 3 ? "2" : "4");

        parameters.choose("Refinement/Resolve bends", "yes");

        parameters.choose("Refinement/Feature levels",
                          std::to_string(defaults.feature_levels + 2));
      }
    parameters.choose("Discretization/Degree", std::to_string(defaults.degree));

    parameters.choose("Refinement/Resolve bends", "no");
    parameters.choose("Refinement/Feature levels",
                      std::to_string(defaults.feature_levels));
  }

  void choose_degree_for_one_surface(Parameters &parameters)
  {
    if (parameters.count("Dimension") == 2 &&
        parameters.is_default("Discretization/Degree") &&
        suits_coarse_start(parameters) &&
        parameters.number("Refinement/Tolerance") >= 1e-3 &&
        parameters.number("Time/End") == 0 &&
        parameters.is_default("Analysis/Probes"))
      parameters.set("Discretization/Degree", "3");
  }

  bool has_fitted_grid(const Parameters &parameters,
                       const bool        has_edges_along_axes)
  {
    return parameters.is_default("Domain/Cells") &&
           parameters.number("Refinement/Tolerance") > 0 &&
           (!sections_with_parts(parameters).empty() ||
            (has_edges_along_axes && parameters.count("Dimension") == 3 &&
             suits_coarse_start(parameters))) &&
           !is_image_file(parameters.get("Interface/File")) &&
           (parameters.is_default("Discretization/Space") ||
            parameters.get("Discretization/Space") == "doubled");
  }

  void choose_cells(Parameters         &parameters,
                    const std::uint64_t maximum_unknowns)
  {
    const unsigned int dim    = parameters.count("Dimension"),
                       degree = parameters.count("Discretization/Degree");
    const bool   is_coarse    = suits_coarse_start(parameters);
    unsigned int cells =
      is_coarse ? (dim == 3 ? 8 : 16) * (degree > 2 ? 1 : 2) : 32;
    // The cut cells need some of the unknowns.
    while (cells > 2 && 1.25 * std::pow(cells * degree + 1, dim) >
                          static_cast<double>(maximum_unknowns))
      cells /= 2;
    parameters.choose("Domain/Cells",
                      is_coarse ? cells_for_shape(parameters, cells) :
                                  std::to_string(cells));
  }
} // namespace Interflux::internal
