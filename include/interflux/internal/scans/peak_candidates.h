#ifndef interflux_internal_scans_peak_candidates_h
#define interflux_internal_scans_peak_candidates_h

#include <interflux/internal/scans/surface.h>

namespace Interflux::internal::Scans
{
  /// The places on one side of an interface where the mean flux is greatest, at
  /// most one in each block of voxels. They do not depend on the parts in which
  /// the surface is added up, if those come in order.
  class PeakCandidates
  {
  public:
    /// The edge of a block, in voxels. Nearer points share their means.
    static constexpr unsigned int block = 8;

    struct Candidate
    {
      float  flux  = 0;  ///< In SurfaceFlux::flux_unit.
      Float3 place = {}; ///< In voxels from the image's lower corner.
      /// The mean normal flux on a skin whose condition, more than the
      /// material, limits it. That is surer than a fit of u.
      std::optional<float> skin_flux = {};
    };

    /// In descending order. Unused ones have no flux.
    std::array<Candidate, 16> list = {};

    /// The square of the flux that a new one must exceed.
    double least_square() const
    {
      return 1. * list.back().flux * list.back().flux;
    }

    /// Of equal ones the earlier stays ahead.
    void offer(const Candidate &candidate)
    {
      const auto block_of = [](const Candidate &one) {
        return std::array{int(one.place[0]) / block,
                          int(one.place[1]) / block,
                          int(one.place[2]) / block};
      };
      auto *entry =
        std::find_if(list.begin(), list.end() - 1, [&](const Candidate &other) {
          return other.flux == 0 || block_of(other) == block_of(candidate);
        });
      if (!(candidate.flux > entry->flux))
        return;
      for (; entry != list.begin() && entry[-1].flux < candidate.flux; --entry)
        *entry = entry[-1];
      *entry = candidate;
    }
  };
} // namespace Interflux::internal::Scans

#endif
