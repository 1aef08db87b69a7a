#ifndef interflux_internal_studies_scan_nonlinear_h
#define interflux_internal_studies_scan_nonlinear_h

#include <interflux/internal/scans/scan_solver.h>
#include <interflux/problem/settings.h>

namespace Interflux::internal
{
  /// What solve_laws_of_u() needs beside the loads.
  struct ScanIteration
  {
    const Scans::Network &network;
    Scans::ScanSolver    &solver;
    const Settings       &settings;
    /// Throws unless a field solves its linear equations.
    std::function<void(const Scans::ScanField &)> check;

    /// By material, where u starts. If the laws have no value there, u = 1 is
    /// tried.
    const std::vector<Scans::Datum> &start;
  };

  /// Solve for @p loads with laws of u, by the iteration of solve_nonlinear(),
  /// and count its linear solves in @p n_solves. Collective. Throws
  /// NoConvergence or InputError.
  Scans::ScanField solve_laws_of_u(const ScanIteration           &setup,
                                   const Scans::Loads            &loads,
                                   const Scans::IterationControl &control,
                                   unsigned int                  &n_solves);
} // namespace Interflux::internal

#endif
