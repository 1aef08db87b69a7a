#ifndef interflux_problem_settings_h
#define interflux_problem_settings_h

#include <cstdint>
#include <functional>
#include <set>
#include <string>
#include <vector>

namespace Interflux
{
  /// The finite element space for u.
  enum class Space
  {
    automatic,   ///< Doubled, except in 1D at degree 1 without a resistance.
    immersed,    ///< FE_Immersed, with the unknowns of FE_Q.
    doubled,     ///< Each side has its own unknowns on cut cells.
    standard,    ///< Plain FE_Q, to compare with.
    voxel,       ///< Finite volumes on an image's staircase; the program only.
    smooth_voxel ///< Likewise, with a smooth interface; the program only.
  };

  /// How the flux is obtained from u.
  enum class Recovery
  {
    automatic,   ///< Variational in 1D, otherwise tube.
    variational, ///< Weighted residuals; 1D only.
    tube,        ///< Least-squares fits to u and to the equation.
    published,   ///< The rectangular system of Qin, Wang, Ma and Li.
    none,        ///< -β grad u as it is.
    average      ///< Means over a few voxels, for the spaces of voxels only.
  };

  /// How far the tube reaches from the interface.
  struct TubeWidth
  {
    /// What TubeWidth::value counts.
    enum Unit
    {
      automatic, ///< Chosen from the degree and the grid.
      cells,     ///< Multiples of the cell size at the interface.
      length,    ///< A distance.
      whole      ///< The whole domain.
    };

    Unit   unit  = automatic; ///< The unit.
    double value = 0;         ///< For Unit::cells and Unit::length.
  };

  /// The linear solver.
  enum class Solver
  {
    automatic, ///< Direct for small systems on one rank, otherwise multigrid.
    direct,    ///< Sparse Cholesky.
    multigrid  ///< Conjugate gradients with multigrid.
  };

  /// How the grid changes between cycles.
  enum class Strategy
  {
    global,  ///< Refine every cell.
    adaptive ///< Refine the cells that spoil the flux and the answers.
  };

  /**
   * How the effective conductivity is measured. The domain must be a box whose
   * boundary ids are those of a colorized GridGenerator::hyper_rectangle().
   */
  enum class Homogenization
  {
    no,       ///< Solve the problem as it is.
    periodic, ///< Cell problems. The grid must be periodic in all directions.
    plates    ///< Fix u on two opposite faces and insulate the rest.
  };

  /// Where a long computation stands.
  struct Progress
  {
    std::string  phase;         ///< Such as `assembly` or `solve`.
    unsigned int iteration = 0; ///< Zero outside an iteration.
    double       residual  = 0; ///< Relative; only within an iteration.
    /// An estimate for all solves that remain; zero if there is none.
    double seconds_left = 0;

    /// The time that a time step has reached; zero in other phases.
    double time = 0;
  };

  /// How to solve a Problem. The parameter reference describes each choice.
  struct Settings
  {
    unsigned int degree   = 2;                   ///< 1 to 4.
    Space        space    = Space::automatic;    ///< The space for u.
    Recovery     recovery = Recovery::automatic; ///< The flux's method.
    TubeWidth    tube_width;                     ///< The tube's reach.

    Solver solver = Solver::automatic; ///< The linear solver.
    /// Relative error in the energy norm at which CG stops; 0 is automatic.
    double       solver_tolerance   = 0;
    unsigned int maximum_iterations = 500; ///< CG fails beyond this.

    // Only InterfaceProblem::run() refines; solve() takes the grid as it is.

    unsigned int cycles           = 1;                ///< Number of solves.
    Strategy     strategy         = Strategy::global; ///< Between cycles.
    unsigned int interface_levels = 0; ///< Refinement round the interface.
    unsigned int feature_levels   = 6; ///< Most refinement at small features.
    /// Features are not refined below this cell size, such as a voxel's.
    double smallest_feature = 0;
    /// The level set is sampled this finely to find features; 0 is automatic.
    double sample_spacing = 0;
    /// Above zero: refine until the flux error and the answers' relative errors
    /// are estimated to be below it.
    double tolerance = 0;
    /// Refinement for a tolerance or for features stops before this size.
    std::uint64_t maximum_unknowns = 10000000;

    /// Whether to compute Summary::effective_conductivity, and how.
    Homogenization effective_conductivity = Homogenization::no;
    /// The coordinates of the points for Summary::probes.
    std::vector<std::vector<double>> probes;

    /// Called on every rank at each phase and iteration. May be empty.
    std::function<void(const Progress &)> progress;

    /**
     * Take Settings::tolerance as an aim: stop refining where that would not
     * pay, as at a singular flux or below Settings::smallest_feature.
     * At a front of latent heat, the aim is 20 times as large in 2D, and 4
     * times in 3D.
     */
    bool tolerance_is_aim = false;
    /// Before the first solve, refine bends as far as the tolerance will need.
    bool resolve_bends = false;

    /// The axes for Summary::effective_conductivity, from 0. Empty means all.
    std::set<unsigned int> directions = {};

    /// Boundaries, the skin of a void or a named surface, on which u is one
    /// constant.
    struct Terminal
    {
      std::set<unsigned int> boundary_ids = {}; ///< Empty for a void.
      std::string            void_name    = {}; ///< Or a surface's name.
      /// Further voids and surfaces that are joined to those.
      std::set<std::string> joined = {};

      /// The names of all its voids and surfaces.
      std::set<std::string> skins() const
      {
        std::set<std::string> all = joined;
        if (!void_name.empty())
          all.insert(void_name);
        return all;
      }
    };

    /// The rows and columns of Summary::conductance_matrix.
    std::vector<Terminal> terminals = {};

    /// Steps in time, from the materials' initial values at t = 0.
    struct Time
    {
      double end  = 0; ///< Zero means a steady problem.
      double step = 0; ///< The longest step; zero is automatic.
      double tolerance =
        1e-4; ///< For automatic steps, relative to the range of u.

      /// The times at which the fields are recovered and judged. The end always
      /// is.
      std::vector<double> outputs = {};
    };

    Time time = {}; ///< Each cycle runs through the whole time.

    /// Limits the tolerance to these paths of Summary::estimated_errors and
    /// what lies below them. `flux` is the flux error on the interfaces. Empty
    /// is automatic.
    std::vector<std::string> goals = {};
  };
} // namespace Interflux

#endif
