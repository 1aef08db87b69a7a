#ifndef interflux_internal_scans_linearization_h
#define interflux_internal_scans_linearization_h

#include <interflux/internal/scans/network.h>

namespace Interflux::internal::Scans
{
  /// What a LawOfU takes out of a voxel, and the derivative of that by the
  /// voxel's u.
  struct Tangent
  {
    double flux = 0, slope = 0;
  };

  /// A piece of a face or of a skin whose outflow follows a law of its own u.
  struct LawPoint
  {
    /// The outflow and its slope, in Network::unit, if the voxel behind the
    /// piece has the value @p u.
    ///
    /// Differences are on the @p scale of u. The flux is NaN where the law has
    /// no value, and the slope is then negative if that is because the law runs
    /// away.
    Tangent tangent(double u, double scale) const;

    const LawOfU *law;
    Site          site;
    double        area;       ///< Over Network::unit.
    double        resistance; ///< To the voxel's centre, for a unit of area.
  };

  /// That on a @p face of the image's @p voxel.
  LawPoint law_point_on_face(const LawOfU               &law,
                             const Network              &network,
                             const std::array<Index, 3> &voxel,
                             unsigned int                face);

  /// By row, all that some @p loads have. An iteration reads them many times.
  using LawPoints = std::vector<std::vector<LawPoint>>;
  LawPoints find_law_points(const Loads &loads, const Network &network);

  /// The tangents of all laws of u in some Loads, added up by voxel, in
  /// Network::unit.
  struct Linearization
  {
    /// About the values in the owned voxels of @p u, which must outlive this.
    /// Collective. Throws InputError where a law has no value.
    Linearization(const Loads              &loads,
                  const LawPoints          &points,
                  const Network            &network,
                  const LargeArray<double> &u,
                  double                    scale);

    const LargeArray<double> &about;
    LargeArray<double>        fluxes;
    /// Those of a law that does not rise are barely above zero, which keeps the
    /// matrix definite.
    LargeArray<float> slopes;
    double            scale;
  };

  /// Throws InputError for the law with some @p key, which has no value for @p
  /// u at a @p point, or whose flux @p runs_away there.
  [[noreturn]] void refuse_law(const std::string &key,
                               const ImageGrid   &grid,
                               const Vector3     &point,
                               double             u,
                               bool               runs_away);
} // namespace Interflux::internal::Scans

#endif
