#ifndef interflux_internal_scans_neighborhood_h
#define interflux_internal_scans_neighborhood_h

#include <interflux/internal/scans/scan_solver.h>

namespace Interflux::internal::Scans
{
  /// A copy on all ranks of the voxels round a point. Offsets count in voxels
  /// from that point.
  class Neighborhood
  {
  public:
    /// It has all voxels whose centres are this near, and those beside them.
    static constexpr double radius = 7;

    struct Voxel
    {
      Vector3       offset; ///< Of its centre.
      double        u;      ///< With the rise over any periods on the way.
      Vector3       conductivity;
      float         margin; ///< See Microstructure.
      MaterialIndex material;
    };

    /// Where the boundary of a Body crosses the line between two centres.
    struct Border
    {
      Vector3 offset;
      Vector3 outward; ///< The step along that line.
    };

    /// Voxels of one material that are connected within the radius.
    struct Body
    {
      std::vector<Voxel>  voxels; ///< The nearest comes first.
      std::vector<Border> borders;
    };

    /// The @p place counts voxels from the image's lower corner. Collective.
    Neighborhood(const Network   &network,
                 const ScanField &field,
                 const Vector3   &place);

    /// The voxel that holds a point, or null beyond the image or the copy.
    const Voxel *at(const Vector3 &offset) const;

    /// That which has the nearest voxel of a @p material.
    Body body_of(MaterialIndex material) const;

    const std::vector<Voxel> &all() const
    {
      return voxels;
    }

    const unsigned int dim;

  private:
    /// The copy is a cube, which reaches this many voxels from the one that
    /// holds the point.
    static constexpr Index reach = 8, width = 2 * reach + 1;

    /// The place in that cube of a point, or -1.
    Index cell_of(const Vector3 &offset) const;

    Vector3            fraction = {}; ///< The point's place within its voxel.
    std::vector<Voxel> voxels;
    std::vector<int>
      numbers; ///< By place in the cube, that in `voxels`, or -1.
  };
} // namespace Interflux::internal::Scans

#endif
