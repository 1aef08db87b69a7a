#ifndef interflux_internal_scans_conductivities_h
#define interflux_internal_scans_conductivities_h

#include <interflux/internal/scans/laws.h>

namespace Interflux::internal::Scans
{
  /// The diagonal of the conductivity in every voxel, the halo's too. It is
  /// stored by voxel only if that of some material varies.
  class Conductivities
  {
  public:
    /// Laws of u need the values of @p u. Collective. Throws what the laws
    /// throw.
    Conductivities(const Microstructure     &microstructure,
                   const Laws               &laws,
                   const LargeArray<double> *u);

    bool vary() const
    {
      return !fields.empty();
    }

    double at(const Index voxel, const unsigned int axis) const
    {
      return vary() ? of_axis[axis][voxel] :
                      means[microstructure.material(voxel)][axis];
    }

    Vector3 at(const Index voxel) const
    {
      return {at(voxel, 0), at(voxel, 1), at(voxel, 2)};
    }

    /// By voxel, along an @p axis. Only if they vary().
    const float *field(const unsigned int axis) const
    {
      return of_axis[axis];
    }

    /// That of two halves of voxels in series, from a @p voxel to the next
    /// along an @p axis, which must be of the same material.
    double along_link(const Index voxel, const unsigned int axis) const
    {
      const double first = at(voxel, axis);
      if (!vary() || first == 0)
        return first;
      const double second = at(voxel + microstructure.slab.stride[axis], axis);
      return 2 * first * second / (first + second);
    }

    /// Over the voxels of a material.
    const Vector3 &mean(const MaterialIndex m) const
    {
      return means[m];
    }

    /// Over the whole image, with its voids.
    Vector3 mean() const;

    /// Along each axis, of all voxels that conduct.
    Vector3 least = {INFINITY, INFINITY, INFINITY}, greatest = {};

  private:
    void fill_fields(const Laws &laws, const LargeArray<double> *u);

    const Microstructure          &microstructure;
    std::vector<Vector3>           means;
    std::vector<LargeArray<float>> fields; ///< One, or one for each direction.
    std::array<const float *, 3>   of_axis = {};
  };
} // namespace Interflux::internal::Scans

#endif
