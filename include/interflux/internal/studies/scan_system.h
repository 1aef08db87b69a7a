#ifndef interflux_internal_studies_scan_system_h
#define interflux_internal_studies_scan_system_h

#include <interflux/internal/scans/floating.h>
#include <interflux/internal/scans/surface.h>
#include <interflux/internal/studies/phase_clock.h>

namespace Interflux::internal
{
  class DataWatch;

  /// A Problem in the terms of an image's voxels. `outside` is the last
  /// material.
  struct ScanProblem
  {
    std::vector<std::string> names;
    Scans::Laws              laws{{}};

    /// The pairs, each with its inside first.
    std::vector<Scans::MaterialPair> oriented;

    /// Terminals and floating conductors are held at zero in these.
    Scans::Loads loads;

    /// The boundaries of each terminal of the conductance matrix.
    std::vector<std::vector<unsigned int>> terminals;
    std::vector<Scans::FloatingConductor>  floating;

    /// By material, u at t = 0, or where an iteration for laws of u starts.
    std::vector<Scans::Datum> start;

    /// The key of some source or prescribed flux, for a message.
    std::string source_key;

    /// The time at which all data are read. Whoever solves or reads a solution
    /// sets it first.
    std::shared_ptr<double> time = std::make_shared<double>(0);

    /// In time, the look ahead at the data.
    std::shared_ptr<const DataWatch> data;

    /// Whether the time changes the links of the network, and whether it
    /// changes any part of the matrix.
    bool links_follow_t = false, matrix_follows_t = false;
  };

  /// The values of u in the voxels, with their halo and zeros in the voids, and
  /// those on the floating conductors.
  struct VoxelValues
  {
    VoxelValues(Scans::LargeArray<double> u, std::vector<double> on_conductors)
      : u(std::move(u))
      , on_conductors(std::move(on_conductors))
    {}

    VoxelValues(const VoxelValues &other)
      : VoxelValues(other.u.copy(), other.on_conductors)
    {}

    VoxelValues(VoxelValues &&) = default;

    void add(double factor, const VoxelValues &other);

    Scans::LargeArray<double> u;
    std::vector<double>       on_conductors;
  };

  /// Assembles and solves one linear problem after another on an image's
  /// voxels, and keeps the network and the multigrid where it can. Each solve
  /// also finds the values on the floating conductors. All functions are
  /// collective.
  class ScanSystem
  {
  public:
    /// The arguments must outlive this object.
    ScanSystem(const Scans::Microstructure &microstructure,
               const ScanProblem           &problem,
               const Settings              &settings,
               PhaseClock                  &clock);

    /// Those at the present time for the values @p u, or null if the links do
    /// not follow u. Throws InputError where a law has no value.
    Scans::Network::Coefficients coefficients_at(const VoxelValues &u) const;

    /// Make the network for the present time. See Scans::Network for the
    /// arguments.
    void assemble(Scans::Network::Coefficients        coefficients = nullptr,
                  const Scans::Network::Coefficients &shaping      = nullptr);

    /// The terms of the next solve give another matrix than the last ones did.
    void change_matrix()
    {
      has_responses = false;
    }

    /// Solve for some @p loads and @p terms, from a @p guess unless that is
    /// null. Throws unless that succeeds.
    Scans::ScanField solve(Scans::Loads              loads,
                           const Scans::LinearTerms &terms,
                           const VoxelValues        *guess,
                           Scans::IterationControl   control,
                           bool                      with_outflows);

    /// Throws unless a @p field is a solution. The @p task is for the message.
    void check(const Scans::ScanField &field, const std::string &task);

    /// To the full tolerance, and without progress.
    Scans::IterationControl control() const;

    /// Those of a @p field, whose u they take.
    VoxelValues values_of(Scans::ScanField &&field) const
    {
      return {std::move(field.u),
              Scans::floating_values(problem.floating, field.loads)};
    }

    /// The values that some @p data give each material. The floating conductors
    /// lie midway between the least and the greatest.
    VoxelValues values_of(const std::vector<Scans::Datum> &data) const;

    /// Over the voxels that conduct. It is infinite if some value is not a
    /// number.
    std::array<double, 2> span_of(const Scans::LargeArray<double> &u) const;

    /// Multiply a @p change of u by the ContactLinks::error_weights().
    void weigh(Scans::LargeArray<double> &change) const;

    /// The largest size of such a weighted @p change.
    double size_of(const VoxelValues &change) const;

    const Scans::Microstructure &microstructure;
    const Scans::Slab           &slab;
    const ScanProblem           &problem;
    const Settings              &settings;
    PhaseClock                  &clock;

    /// Solutions that are kept share the network that they were solved on.
    std::shared_ptr<Scans::Network>  network;
    std::optional<Scans::ScanSolver> solver;

    unsigned int iterations = 0; ///< The most of any solve.

  private:
    Scans::FloatingResponses responses;
    bool                     has_responses = false;
  };
} // namespace Interflux::internal

#endif
