#ifndef interflux_internal_output_run_description_h
#define interflux_internal_output_run_description_h

#include <interflux/output/named_answer.h>
#include <interflux/problem/case.h>

#include <mpi.h>

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace Interflux::internal
{
  /// What the output needs to know about a run. The same on every rank.
  struct RunDescription
  {
    std::filesystem::path directory = "output"; ///< Created if it is missing.
    Case::Output::Formats formats;              ///< The optional files.
    /// Print nothing but warnings.
    bool        quiet        = false;
    bool        is_silent    = false;          ///< Do not print those either.
    MPI_Comm    communicator = MPI_COMM_WORLD; ///< The ranks of the run.
    std::string version;                       ///< Such as `1.0.0`.

    /**
     * Files that are never overwritten or removed. The first one's name is the
     * title of the report.
     */
    std::vector<std::filesystem::path> input_files;
    /// The text of parameters.prm.
    std::string parameters;

    /// Names by boundary id. An id without a name is shown as its number.
    std::map<unsigned int, std::string> boundary_names;
    /// The names of the conductance matrix's rows.
    std::vector<std::string> terminal_names;

    /// The problem as it was understood, as labels and values for the report.
    std::vector<std::pair<std::string, std::string>> problem;
    /// Lines for the terminal and the report, such as an image's threshold.
    std::vector<std::string> notes;
    /// Warnings from before the first solve, as whole sentences.
    std::vector<std::string> warnings;

    /// For each of some definitions, the derivatives of the answers by it.
    Case::Named<std::vector<NamedAnswer>> derivatives;

    /// By material, if it is one constant number. The bounds on the effective
    /// conductivity need all of them.
    std::map<std::string, double> conductivities;
    /// Whether an interface has a resistance, which voids the lower bounds.
    bool has_resistance = false;
    /// Whether a region comes from a part file. The answer then starts with the
    /// peaks of u.
    bool has_parts = false;
    /// The user asked for several cycles, so their rows are printed as they
    /// come. Otherwise they follow the answer.
    bool is_study = true;

    bool is_axial = false; ///< Measures are those of a body of revolution.
    std::size_t n_outputs =
      0; ///< The most times with fields. Zero in a steady run.
  };
} // namespace Interflux::internal

#endif
