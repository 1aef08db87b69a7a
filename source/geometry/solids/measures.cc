#include <interflux/internal/geometry/solids/measures.h>

namespace Interflux::internal
{
  namespace
  {
    /// Sum up the measure that `piece(facet)` gives for each facet, in the
    /// entry that it also gives.
    template <typename Piece>
    std::vector<Measure> sum_measures(const SolidModel &model,
                                      const std::size_t count,
                                      const Piece      &piece)
    {
      std::vector<Measure> sums(count);
      for (unsigned int facet = 0; facet < model.facets.size(); ++facet)
        {
          const auto [entry, measure] = piece(facet);
          sums[entry].size += measure.size;
          sums[entry].center =
            moved(sums[entry].center, measure.size, measure.center);
        }
      for (Measure &sum : sums)
        if (sum.size != 0)
          sum = {std::abs(sum.size), scaled(1 / sum.size, sum.center)};
      return sums;
    }
  } // namespace

  std::vector<Measure> face_measures(const SolidModel &model)
  {
    return sum_measures(
      model, model.faces.size(), [&](const unsigned int facet) {
        return std::pair(model.facets[facet].face,
                         Measure{model.area_of(facet),
                                 centroid_of(model.mesh.corners(facet))});
      });
  }

  std::vector<Measure> body_measures(const SolidModel &model)
  {
    const Coordinates apex = model.mesh.corners(0U)[0];
    return sum_measures(
      model, model.bodies.size(), [&](const unsigned int facet) {
        const Triangle base = model.mesh.corners(facet);
        return std::pair(
          model.shells[model.face_of(facet).shell].body,
          Measure{dot(difference(base[0], apex), area_vector(base)) / 3,
                  between(apex, centroid_of(base), 0.75)});
      });
  }
} // namespace Interflux::internal
