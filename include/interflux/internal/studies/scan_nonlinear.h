#ifndef interflux_internal_studies_scan_nonlinear_h
#define interflux_internal_studies_scan_nonlinear_h

#include <interflux/internal/studies/nonlinear_iteration.h>
#include <interflux/internal/studies/scan_system.h>

namespace Interflux::internal
{
  /// The nonlinear equations on an image's own grid. Boundaries, sources and
  /// contacts enter by their tangents, and conductivities by their last values.
  class VoxelEquations : public NonlinearEquations<VoxelValues>
  {
  public:
    /// Those of a time step have its @p accumulation, and changes in them count
    /// against at least a @p known_range. The arguments must outlive this.
    VoxelEquations(ScanSystem                &system,
                   const Scans::Accumulation *accumulation,
                   double                     known_range);

    /// Linearise them about @p u, for the present time. Throws InputError if a
    /// law has no value there.
    void start_from(const std::shared_ptr<const VoxelValues> &u);

    /// What they add to the loads.
    Scans::LinearTerms terms() const
    {
      return {present.tangents.get(), accumulation};
    }

    /// Solve the last equations to the full tolerance. Throws InputError if a
    /// law has no value at the result.
    Scans::ScanField finish(const Scans::IterationControl &control);

    const VoxelValues &about() const override
    {
      return *present.u;
    }

    VoxelValues solve(unsigned int iteration) override;

    void linearize(std::shared_ptr<VoxelValues> next,
                   unsigned int                 iteration) override;

    Span span(const VoxelValues &u) const override
    {
      const auto [least, greatest] = system.span_of(u.u);
      return {least, greatest};
    }

    double set_range(const double width) override
    {
      return std::max(known_range, width);
    }

    double size_of(const VoxelValues &change) const override
    {
      return system.size_of(change);
    }

    std::vector<double> values_of(VoxelValues change) const override;

    double energy_of(const VoxelValues &direction) override;

    Remainder remainder(const VoxelValues &direction, double length) override;

    bool has_values_at(const VoxelValues &u) override;

    void show_progress(const Progress &progress) const override;

    /// The last result. That of a time step has its outflows.
    Scans::ScanField result;

  private:
    /// Some u, with the tangents of the loads' laws and the coefficients of the
    /// links there. Those that do not follow u are null.
    struct Point
    {
      std::shared_ptr<const VoxelValues>          u;
      Scans::Network::Coefficients                coefficients;
      std::unique_ptr<const Scans::Linearization> tangents;
    };

    std::unique_ptr<const Scans::Linearization>
    tangents_at(const VoxelValues &u) const;

    /// Linearise the equations about a @p point, which may lack its tangents.
    void move_to(Point point);

    /// The problem's loads, with the floating conductors at their values in @p
    /// u.
    Scans::Loads loads_at(const VoxelValues &u) const;

    /// Make @p u the `trial`. Throws InputError if a law has no value there.
    void try_out(const std::shared_ptr<const VoxelValues> &u);

    ScanSystem                      &system;
    const Scans::Accumulation *const accumulation;
    const double                     known_range;

    Scans::Network::Coefficients shaping; ///< See Scans::Network.

    Scans::LawPoints points;
    Point            present,
      trial; ///< The second is the last that the line search has tried.
  };

  /// Solve a steady problem with laws of u, and count its linear solves in @p
  /// n_solves. It starts from ScanProblem::start, or from u = 1 if the laws
  /// have no value there. Collective. Throws NoConvergence or InputError.
  Scans::ScanField solve_laws_of_u(ScanSystem                    &system,
                                   const Scans::IterationControl &control,
                                   unsigned int                  &n_solves);
} // namespace Interflux::internal

#endif
