#ifndef interflux_internal_scans_stencil_h
#define interflux_internal_scans_stencil_h

#include <interflux/internal/scans/network.h>

namespace Interflux::internal::Scans
{
  /**
   * The network's matrix on one row of voxels, with vector instructions. All
   * pointers are to the row's first voxel.
   *
   * Products are sums of g (u_i - u_j) in double precision, so a constant gives
   * exactly zero, and the net flux into a good conductor is right even where it
   * is a billionth of the fluxes within. Search directions can then be floats.
   */
  class Stencil
  {
  public:
    Stencil(const Network &network, const Row &row);

    /// Set @p product to A p, and return p·Ap.
    double apply(const float *p, double *product) const;

    /// Set @p residual to r - A z. The fluxes are floats, which still cancel
    /// exactly between neighbours.
    void residual(const double *r, const float *z, double *residual) const;

    /// Subtract A u from @p r.
    void subtract_product(const double *u, double *r) const;

    /// The sum of g (u_i - u_j)² over the links to the next voxels.
    double dissipation(const double *u) const;

    /// Relax the red voxels of a chessboard from z = 0, and zero the black.
    void start_relaxation(const double *r, float *z) const;

    /// Relax the red (0) or the black (1) voxels of a chessboard.
    void relax(unsigned int colour, const double *r, float *z) const;

    /// The arrays, for the kernels.
    struct Links
    {
      const float *x, *y, *z;
      Index        n, y_step, z_step;
    };

  private:
    Links links;
    Index parity;
  };
} // namespace Interflux::internal::Scans

#endif
