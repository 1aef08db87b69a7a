#ifndef interflux_internal_scans_stencil_h
#define interflux_internal_scans_stencil_h

#include <interflux/internal/scans/network.h>

namespace Interflux::internal::Scans
{
  /**
   * The network's matrix A on one row of voxels, with vector instructions. All
   * pointers are to the row's first voxel.
   *
   * Products are sums of g (u_i - u_j), so a constant gives exactly zero. The
   * solution's residual is summed in double precision, where the net flux into
   * a good conductor is right even if it is a billionth of the fluxes within.
   * Everything else is of the size of the error, and floats suffice for it.
   */
  class Stencil
  {
  public:
    Stencil(const Network &network, const Row &row);

    /// Set @p r to @p scale times the residual of @p u. A null @p load or @p
    /// ambient means zero.
    void residual(const double *load,
                  const double *ambient,
                  const double *u,
                  double        scale,
                  float        *r) const;

    /// Set @p rest to r - A z.
    void residual(const float *r, const float *z, float *rest) const;

    /// The sums of g (u_i - u_j)² and of g u_i² over the links to the next
    /// voxels, and over the grounds, which end at the @p ambient values.
    std::array<double, 2> squares(const double *ambient, const double *u) const;

    /// The shares of those links in z·Az, z·Ap and p·Ap, and those of the row
    /// in z·r and p·r.
    std::array<double, 5>
    products(const float *z, const float *p, const float *r) const;

    /// A Gauss-Seidel step for A z = r. The first starts from zero in this row,
    /// and takes the even voxels before the odd ones. A later one does the
    /// reverse.
    void relax(bool is_first, const float *r, float *z) const;
    /// The arrays, for the kernels.
    struct Links
    {
      const float *x, *y, *z;
      const float *ground; ///< Null if there is none.
      Index        n, y_step, z_step;
    };

  private:
    Links links;
  };
} // namespace Interflux::internal::Scans

#endif
