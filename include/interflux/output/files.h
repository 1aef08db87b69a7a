#ifndef interflux_output_files_h
#define interflux_output_files_h

#include <interflux/analysis/solution.h>

#include <filesystem>
#include <string>

namespace Interflux
{
  /**
   * Write `solution.vtu`, in which u and the flux jump sharply along the
   * interface, and `interface.vtu`, the interface with both sides' values. On
   * several ranks they are `.pvtu` files with one piece per rank.
   *
   * @code
   * write_vtu(solver.solution(), "output", "-" + std::to_string(step));
   * @endcode
   *
   * The @p suffix goes before the extension, and @p directory is created if it
   * is missing. The files appear whole or not at all. Collective; throws
   * ComputationError on all ranks if they cannot be written.
   */
  template <int dim>
  void write_vtu(const Solution<dim>         &solution,
                 const std::filesystem::path &directory,
                 const std::string           &suffix = "");

  /**
   * Write Solution::interface_points() of all ranks to one @p file, at full
   * precision and with the columns of the program's `interface.csv`. It
   * behaves like write_vtu() otherwise.
   */
  template <int dim>
  void write_csv(const Solution<dim>         &solution,
                 const std::filesystem::path &file);
} // namespace Interflux

#endif
