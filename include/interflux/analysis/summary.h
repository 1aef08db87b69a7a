#ifndef interflux_analysis_summary_h
#define interflux_analysis_summary_h

#include <interflux/problem/settings.h>

#include <array>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace Interflux
{
  /**
   * Errors against an exact solution. A flux error is max |v_h - v| over the
   * interface divided by max |v| there. Quantities on the interface are empty
   * where there is none.
   */
  struct Errors
  {
    double u_l2        = 0; ///< Absolute, over the domain.
    double u_h1        = 0; ///< The seminorm; absolute, over the domain.
    double u_nodal_max = 0; ///< At the nodes, each on its own side.

    std::optional<double> flux_inside;  ///< The flux error inside.
    std::optional<double> flux_outside; ///< The flux error outside.
    std::optional<double> raw_flux;     ///< The worse side, without recovery.

    std::optional<double> gradient_inside_l2;  ///< On the interface.
    std::optional<double> gradient_outside_l2; ///< On the interface.
    std::optional<double> gradient_tube_l2;    ///< Over the tube.
  };

  /// The solution at one of Settings::probes.
  struct Probe
  {
    std::vector<double> point;      ///< The coordinates.
    double              u = 0;      ///< The value.
    std::vector<double> flux;       ///< The flux vector.
    std::vector<double> field = {}; ///< -grad u.
  };

  /// The largest flux on one side, over the interface's quadrature points.
  struct Peak
  {
    double flux = 0; ///< The size of the flux vector, or of the field.
    std::vector<double> point; ///< The coordinates.
    /// Whether it lies at an edge where the exact flux is unbounded.
    bool is_singular = false;
  };

  /// Wall time by phase.
  struct Seconds
  {
    double setup    = 0; ///< Grid, geometry and unknowns.
    double assembly = 0; ///< Matrices and right-hand sides.
    double solve    = 0; ///< Preconditioner and linear solver.
    double recovery = 0; ///< The flux.
    double analysis = 0; ///< Totals, estimate and errors.
    double output   = 0; ///< Left for the caller to fill.
  };

  /// The numbers of one cycle. They are the same on every rank.
  struct Summary
  {
    std::uint64_t cells     = 0; ///< Active cells.
    std::uint64_t dofs      = 0; ///< Unknowns of u, boundary nodes included.
    std::uint64_t flux_dofs = 0; ///< Unknowns of the recovered flux.
    /// The mean size of the cut cells, or of all cells if none is cut.
    double cell_size = 0;

    Space    space    = Space::automatic;    ///< The space that was used.
    Recovery recovery = Recovery::automatic; ///< The method that was used.
    Solver   solver   = Solver::automatic;   ///< The solver that was used.
    /// The tube's mean width as a distance; zero without a tube.
    double       tube_width = 0;
    unsigned int iterations = 0; ///< Zero for a direct solve.

    double inside_fraction    = 0; ///< Of the domain's volume.
    double interface_measure  = 0; ///< Number of points, length or area.
    double total_flux_inside  = 0; ///< The integral of v·n over the interface.
    double total_flux_outside = 0; ///< Likewise, from the outside.
    /// The outward integral of v·n by boundary id.
    std::map<unsigned int, double> boundary_fluxes;

    /// Of the worse side; empty without an interface.
    std::optional<double> estimated_flux_error;
    std::vector<Probe>    probes; ///< In the order of Settings::probes.
    std::optional<Errors> errors; ///< Only with an exact solution.

    /// By rows; empty unless asked for. Entries not measured are NaN.
    std::vector<std::vector<double>> effective_conductivity;

    /// Reasons to doubt this cycle's result, as whole sentences.
    std::vector<std::string> warnings;
    Seconds                  seconds; ///< Where the time went.

    /// Inside and outside; empty without an interface.
    std::vector<Peak> peaks = {};
    /// The largest finite error of a total in Summary::estimated_errors.
    std::optional<double> estimated_total_error = {};
    /// Relative, for each diagonal entry of Summary::effective_conductivity.
    std::vector<double> estimated_conductivity_error = {};

    /// The results in one material. A void has no u.
    struct InMaterial
    {
      std::string name;                  ///< As in the Problem.
      bool        is_void  = false;      ///< Whether nothing was solved in it.
      double      fraction = 0;          ///< Of the domain's volume.
      std::optional<double> mean_u = {}; ///< Over its volume.
      std::optional<double> min_u  = {}; ///< The least value.
      std::optional<double> max_u  = {}; ///< The greatest.

      double              measure  = 0;  ///< Its length, area or volume.
      std::vector<double> min_u_at = {}; ///< The coordinates, or empty.
      std::vector<double> max_u_at = {}; ///< Likewise.
    };

    /// The results between two materials that touch. One may be a void.
    struct OnInterface
    {
      std::string
        inside; ///< The one that a contact names first, or else the later one.
      std::string outside;     ///< The other one.
      double      measure = 0; ///< Number of points, length or area.
      /// The integral of v·n from inside to outside: with a source on the
      /// interface, the mean of both sides'.
      double total_flux = 0;
      Peak   peak       = {}; ///< Of the side on which it is larger.
      /// Of a skin with named surfaces: the total through the rest of it.
      std::optional<double> unnamed_flux = {};
      /// A point of an edge where the exact flux is unbounded, or empty.
      std::vector<double> singular_edge = {};
      /// The peaks of the field -grad u, inside and outside. A void has none.
      std::array<std::optional<Peak>, 2> field_peaks = {};
      /// That of the field's part along the interface, on either side. A scan
      /// on its own grid has none.
      std::optional<Peak> tangential_peak = {};
    };

    /// In the order of the Problem, and `outside` last.
    std::vector<InMaterial> materials = {};
    /// InterfacePoint::interface indexes these.
    std::vector<OnInterface> interfaces = {};
    /// Entry (i, j) is the flux that enters through terminal i when terminal j
    /// is held at 1 and the others at 0.
    std::vector<std::vector<double>> conductance_matrix = {};
    /// For each axis, the mean conductivity over the effective one. NaN where
    /// that is zero or was not computed.
    std::vector<double> tortuosity = {};

    /// Linear solves for the laws of u: in time, the most of any step. Zero in
    /// a linear problem.
    unsigned int nonlinear_iterations = 0;

    /// What a problem in time adds.
    struct Time
    {
      double        t     = 0; ///< The time that all other results describe.
      std::uint64_t steps = 0; ///< Up to then, as the history counts them.
      double        source =
        0; ///< The integral of f - q u, and of the interfaces' sources.
      double stored_energy = 0; ///< Since t = 0.
      double supplied_energy =
        0; ///< The source less all outflow, integrated over time.
      double estimated_error = 0; ///< Of the steps, relative to the range of u.

      /// After a sudden start, the layers are thinner than the grid resolves
      /// until about this time.
      double resolved_from = 0;
    };

    std::optional<Time> time = {}; ///< Empty in a steady problem.

    /// The results on a Problem::Surface. They are not in `boundary_fluxes`.
    struct OnSurface
    {
      std::string name;        ///< As in the Problem.
      double      measure = 0; ///< Number of points, length or area.
      double      flux    = 0; ///< The integral of v·n, out of the materials.
    };

    std::vector<OnSurface> surfaces = {}; ///< In the order of the Problem.

    /**
     * How far each answer may be off, in its own units, by its path in
     * summary.json: `materials/chip/max_u`, `probes/0/flux/1`. A wall goes by
     * its id, as in `boundary_fluxes/0`. The error is infinite where the exact
     * answer is.
     */
    std::map<std::string, double> estimated_errors = {};

    /// The name and the u of each of Problem::floating.
    std::vector<std::pair<std::string, double>> floating_values = {};
  };
} // namespace Interflux

#endif
