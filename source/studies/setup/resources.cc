#include <interflux/internal/studies/setup/resources.h>
#include <interflux/problem/exceptions.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <sstream>

namespace Interflux::internal
{
  namespace
  {
    /**
     * Peak memory with multigrid. Higher figures refuse runs that fit, and
     * lower ones leave the refusal to the kernel.
     */
    constexpr double bytes_per_cell       = 1200;
    constexpr double bytes_per_unknown[3] = {300, 500, 1000};

    /// Trilinos counts with a signed 32-bit integer.
    constexpr double most_unknowns = std::numeric_limits<int>::max();

    std::string roughly(const double value)
    {
      std::ostringstream text;
      if (value >= 100 && value < 1e6)
        text << std::llround(value);
      else
        {
          text.precision(3);
          text << value;
        }
      return text.str();
    }
  } // namespace

  void check_grid_fits(const double       cells,
                       const unsigned int dim,
                       const Settings    &settings,
                       const double       memory,
                       const std::string &key)
  {
    const bool refines_all =
      settings.strategy == Strategy::global && settings.tolerance == 0;
    for (unsigned int cycle = 0; cycle < (refines_all ? settings.cycles : 1);
         ++cycle)
      {
        const double n_cells  = cells * std::pow(2., dim * cycle);
        const double unknowns = n_cells * std::pow(settings.degree, dim);
        const double bytes =
          n_cells * bytes_per_cell + unknowns * bytes_per_unknown[dim - 1];
        if (bytes <= memory && unknowns <= most_unknowns)
          continue;

        throw InputError(
          cycle == 0 ? key : "Refinement/Cycles",
          (cycle == 0 ? "The grid" :
                        "The grid of cycle " + std::to_string(cycle + 1)) +
            " has " + roughly(n_cells) + " cells and " + roughly(unknowns) +
            " unknowns, which need an estimated " + roughly(bytes / 1e9) +
            " GB of memory. " +
            (bytes > memory ?
               "There are " + roughly(memory / 1e9) + " GB. " :
               "The limit is " + roughly(most_unknowns) + " unknowns. ") +
            "Lower Cells" + (cycle == 0 ? "" : ", Cycles") +
            " or Degree; Interface levels refines only where it matters.");
      }
  }

  std::string likely_cost(const double       cells,
                          const unsigned int dim,
                          const Settings    &settings)
  {
    // On one core, with one sphere and with packs of grains. The process itself
    // takes some memory.
    constexpr double least_seconds = 15e-6, most_seconds = 150e-6,
                     base_bytes = 0.3e9, most_bytes = 2000;

    const double first = cells * std::pow(settings.degree, dim),
                 last =
                   settings.tolerance_is_aim && settings.tolerance > 0 ?
                     std::max(first,
                              static_cast<double>(settings.maximum_unknowns)) :
                     first;
    const auto gigabytes = [&](const double bytes) {
      return roughly(std::ceil((base_bytes + bytes) / 1e8) / 10);
    };
    return "On one core they are likely to take " +
           roughly(std::ceil(first * least_seconds)) + " to " +
           roughly(1 + std::ceil(last * most_seconds)) +
           " s for each solve, and " +
           gigabytes(first * bytes_per_unknown[dim - 1]) + " to " +
           gigabytes(last * most_bytes) +
           " GB, the more the finer the image's features are.";
  }

  double unknowns_that_fit(const unsigned int dim,
                           const unsigned int degree,
                           const double       memory)
  {
    return memory / (bytes_per_cell / std::pow(degree, dim) +
                     bytes_per_unknown[dim - 1]);
  }
} // namespace Interflux::internal
