#ifndef interflux_internal_scans_surface_values_h
#define interflux_internal_scans_surface_values_h

#include <interflux/internal/scans/microstructure.h>

#include <boost/align/aligned_allocator.hpp>

namespace Interflux::internal::Scans
{

  /// The square of a vector's length, beyond the range of a float.
  inline double square_of(const Float4 a)
  {
    const double x = a[0], y = a[1], z = a[2];
    return x * x + y * y + z * z;
  }

  /**
   * The solution on a part of the interface, in the units of a SurfaceFlux:
   * either its means there or its integrals, and in both cases the area. Each
   * vector in space has a number as its fourth entry.
   */
  struct SurfaceValues
  {
    Float4 normal;  ///< With the area.
    Float4 flux[2]; ///< With u, for each material of the pair.
    /// The normal flux, and the three shares below.
    Float4 rest;

    float area() const
    {
      return normal[3];
    }

    float normal_flux() const
    {
      return rest[0];
    }

    /// Of the area, that bounds a feature of one or two voxels.
    float thin_share() const
    {
      return rest[1];
    }

    /// Likewise, for such a feature of the poorer conductor.
    float crevice_share() const
    {
      return rest[2];
    }

    /// WallTerm::area_share on a skin with a condition, and
    /// ContactLink::law_share on a contact with one.
    float area_share() const
    {
      return rest[3];
    }

    SurfaceValues &operator+=(const SurfaceValues &other)
    {
      normal += other.normal;
      flux[0] += other.flux[0];
      flux[1] += other.flux[1];
      rest += other.rest;
      return *this;
    }

    /// The values times a @p factor, with a new @p area.
    SurfaceValues scaled(const float factor, const float area) const
    {
      return {normal * Float4{factor, factor, factor, 0} +
                Float4{0, 0, 0, area},
              {factor * flux[0], factor * flux[1]},
              factor * rest};
    }

    /// The integrals, if these are means.
    SurfaceValues integrals() const
    {
      return scaled(area(), area());
    }

    /// The means for a @p share of the area, if these are integrals.
    SurfaceValues means(const float share = 1) const
    {
      return scaled(area() > 0 ? 1 / area() : 0, share * area());
    }
  };

  /// The values at the vertices of a plane. Each fills one cache line.
  using PlaneValues = std::vector<
    SurfaceValues,
    boost::alignment::aligned_allocator<SurfaceValues, sizeof(SurfaceValues)>>;
} // namespace Interflux::internal::Scans

#endif
