#ifndef interflux_internal_scans_bulk_errors_h
#define interflux_internal_scans_bulk_errors_h

#include <interflux/internal/scans/scan_solver.h>

namespace Interflux::internal::Scans
{
  /// What the voxels miss of a solution away from the interfaces.
  struct BulkErrors
  {
    /**
     * How far the dissipation may be off. Each voxel adds three terms:
     *
     * - Along each axis, the square of the change of the flux over 12 times the
     *   conductance. That is the energy of the curvature that differences miss.
     * - The square of its net source over 4 times the conductance. This is the
     *   error of a layer in which a reaction consumes u, and it grows
     *   where that layer is thinner than a voxel.
     * - Its dissipation times the relative curvature of the conductivity, which
     *   gives a jump within a material the uncertainty of a staircase.
     */
    double dissipation = 0;

    /// By material, the integral of |f - q u - c du/dt|.
    std::vector<double> production;
  };

  /// Collective: the BulkErrors of a @p field, summed over the whole image.
  BulkErrors find_bulk_errors(const Network &network, const ScanField &field);
} // namespace Interflux::internal::Scans

#endif
