#ifndef interflux_internal_scans_local_recovery_h
#define interflux_internal_scans_local_recovery_h

#include <interflux/internal/scans/neighborhood.h>
#include <interflux/internal/scans/polynomial_fit.h>

namespace Interflux::internal::Scans
{
  /**
   * u near a point in one material, as a polynomial that is fitted to the
   * voxels of a Neighborhood::Body. The polynomial is harmonic if u is.
   *
   * The voxels beside an interface carry a ripple of a tenth of the drop over
   * one of them, which high degrees would follow. So the degree is the lowest
   * whose misfit is hardly more than that of the quartic. In a segmented image
   * the fit stays linear unless u bends more than the terraces would bend it. A
   * fit of the next degree in a smaller ball serves as a check. Offsets count
   * in voxels.
   */
  class LocalRecovery
  {
  public:
    LocalRecovery(const Network            &network,
                  const ScanField          &field,
                  const Neighborhood::Body &body,
                  double                    radius);

    struct Values
    {
      double  u;
      Vector3 flux;
    };

    Values at(const Vector3 &offset) const
    {
      return values_of(chosen, offset);
    }

    Values check_at(const Vector3 &offset) const
    {
      return values_of(check, offset);
    }

    /// The misfit of u.
    double misfit = 0;

    /// The flux that the misfit drives over two voxels, plus what the variation
    /// of the conductivity may add at the origin.
    double noise = 0;

  private:
    Values values_of(const PolynomialFit::Polynomial &polynomial,
                     const Vector3                   &offset) const;

    Vector3                   to_flux = {}; ///< From the gradient in voxels.
    PolynomialFit::Polynomial chosen, check;
  };
} // namespace Interflux::internal::Scans

#endif
