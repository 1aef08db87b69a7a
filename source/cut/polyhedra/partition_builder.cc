#include <interflux/internal/cut/polyhedra/films.h>
#include <interflux/internal/cut/polyhedra/partition_builder.h>

#include <numeric>

namespace Interflux::internal
{
  namespace
  {
    /// The planes of a convex surface's own facets leave all others on one
    /// side, which takes quadratic time. So more curved facets than this are
    /// separated first.
    constexpr std::size_t many_curved = 24;

    /// Flat faces go first unless there are this many facets. Their planes then
    /// reach across the cell, and close the gaps between other bodies' facets.
    constexpr std::size_t many_facets = 400;
  } // namespace

  PartitionBuilder::PartitionBuilder(const CellSurfaces        &surfaces,
                                     const CellHull            &hull,
                                     const Geometry<3>::Solids &all)
    : tolerance(all.precision)
    , surfaces(surfaces)
    , precision(all.precision)
  {
    Region                                          root{hull.polyhedron(), {}};
    std::set<std::pair<unsigned int, unsigned int>> curved_shells;
    for (unsigned int s = 0; s < surfaces.solids.size(); ++s)
      {
        // With irrational coordinates in the cell, the anchor lies on no face.
        const SolidInCell &solid = *surfaces.solids[s];
        const Coordinates  sides =
          difference(hull.bounds.upper, hull.bounds.lower);
        anchors.push_back(
          solid.solid.anchor_at(moved(hull.bounds.lower,
                                      1,
                                      {sides[0] / std::sqrt(5.),
                                       sides[1] / std::sqrt(3.),
                                       sides[2] * std::log(1.6)})));
        for (const auto &[polygon, facet] : solid.within)
          {
            root.fragments.push_back({polygon, s, facet});
            tolerance = std::max(tolerance, solid.tolerance(facet));
          }
        for (const auto *fragments : {&solid.within, &solid.beside})
          for (const SolidInCell::Fragment &fragment : *fragments)
            if (const SolidModel::Face &face =
                  solid.solid.model.face_of(fragment.facet);
                !face.plane)
              {
                curved_shells.emplace(s, face.shell);
                sagitta = std::max(
                  sagitta, solid.solid.model.facets[fragment.facet].sagitta);
              }
      }

    order.resize(surfaces.formulas.size());
    std::iota(order.begin(), order.end(), 0U);
    const auto curved = std::stable_partition(
      order.begin(), order.end(), [&](const unsigned int k) {
        const LevelSetPlanes::Verdict verdict =
          surfaces.formulas[k].judge(root.polyhedron);
        return verdict.kind != LevelSetPlanes::Verdict::too_large &&
               verdict.sagitta < precision;
      });
    may_have_films = !curved_shells.empty() &&
                     curved_shells.size() + (order.end() - curved) > 1;
    partition.round_off = hull.round_off;
    build(std::move(root));
  }

  const SolidModel::Face &
  PartitionBuilder::face_of(const Fragment &fragment) const
  {
    return surfaces.solids[fragment.solid]->solid.model.face_of(fragment.facet);
  }

  double PartitionBuilder::margin_of(const Fragment &fragment) const
  {
    // The facets of a curved face can meet at tiny angles. With a margin above
    // round-off, the wedges between their planes could change places, and leave
    // cracks.
    return face_of(fragment).plane ? tolerance : 100 * partition.round_off;
  }

  Plane PartitionBuilder::plane_of(const Fragment &fragment) const
  {
    const Triangle corners =
      surfaces.solids[fragment.solid]->solid.model.mesh.corners(fragment.facet);
    return face_of(fragment).plane.value_or(
      Plane::through(corners[0], normalized(area_vector(corners))));
  }

  unsigned int PartitionBuilder::build(Region region)
  {
    using Verdict = LevelSetPlanes::Verdict;
    for (; region.n_formulas < order.size(); ++region.n_formulas)
      {
        const unsigned int k  = order[region.n_formulas];
        const Verdict verdict = surfaces.formulas[k].judge(region.polyhedron);
        if (verdict.kind == Verdict::too_large)
          return branch(region, verdict.plane, no_index);
        bool is_negative = verdict.kind == Verdict::negative;
        if (verdict.kind == Verdict::divided)
          {
            region.sagitta = std::max(region.sagitta, verdict.sagitta);
            sagitta        = std::max(sagitta, verdict.sagitta);
            const auto [lowest, highest] =
              heights_of(region.polyhedron, verdict.plane);
            if (std::min(-lowest, highest) > precision)
              return branch(region, verdict.plane, k);
            is_negative = -lowest > highest;
          }
        region.signs |= is_negative ? 1U << k : 0;
      }

    while (!region.fragments.empty())
      {
        const std::size_t next = choose(region.fragments);
        const bool is_flat = face_of(region.fragments[next]).plane.has_value();
        if (region.fragments.size() > (is_flat ? many_facets : many_curved))
          if (const std::optional<Plane> plane = separator(region.fragments))
            return branch(region, *plane, no_index);

        const Plane plane = plane_of(region.fragments[next]);
        std::swap(region.fragments[next], region.fragments.back());
        if (const auto [lowest, highest] = heights_of(region.polyhedron, plane);
            std::min(-lowest, highest) > margin_of(region.fragments.back()))
          {
            // Rounding must not keep a facet off its own plane.
            for (Coordinates &corner : region.fragments.back().polygon)
              corner = moved(corner, -plane.height(corner), plane.normal);
            return branch(region, plane, no_index);
          }
        region.fragments.pop_back();
      }

    const unsigned int leaf              = nodes.size();
    partition.nodes.emplace_back().label = leaf;
    nodes.emplace_back().material        = material_of(region);
    nodes.back().polyhedron              = std::move(region.polyhedron);
    return leaf;
  }

  unsigned int PartitionBuilder::branch(Region            &region,
                                        const Plane       &plane,
                                        const unsigned int formula)
  {
    Halves<Polyhedron> halves =
      halves_of(region.polyhedron, plane, partition.round_off);
    std::array<Region, 2> sides;
    for (unsigned int k = 0; k < 2; ++k)
      sides[k] = {std::move(halves.sides[k]),
                  {},
                  region.n_formulas + (formula != no_index ? 1 : 0),
                  region.signs |
                    (formula != no_index && k == 0 ? 1U << formula : 0),
                  region.sagitta};

    NodeData data{{}, no_index, std::move(halves.section), formula, {}};
    for (Fragment &fragment : std::exchange(region.fragments, {}))
      {
        const double margin          = margin_of(fragment);
        const auto [lowest, highest] = heights_of(fragment.polygon, plane);
        if (lowest >= -margin && highest <= margin)
          data.facets.push_back(std::move(fragment));
        else if (lowest >= -margin || highest <= margin)
          sides[highest <= margin ? 0 : 1].fragments.push_back(
            std::move(fragment));
        else
          {
            Halves<Polygon> parts =
              halves_of(fragment.polygon, plane, partition.round_off);
            for (unsigned int k = 0; k < 2; ++k)
              sides[k].fragments.push_back(
                {std::move(parts.sides[k]), fragment.solid, fragment.facet});
          }
      }
    if (sides[0].polyhedron.empty() || sides[1].polyhedron.empty())
      return build(std::move(sides[sides[0].polyhedron.empty() ? 1 : 0]));

    const unsigned int node = nodes.size();
    nodes.push_back(std::move(data));
    partition.nodes.push_back({plane, {}, node});
    const unsigned int behind = build(std::move(sides[0])),
                       ahead  = build(std::move(sides[1]));
    if (nodes[behind].material == no_index ||
        nodes[behind].material != nodes[ahead].material)
      {
        partition.nodes[node].children = {behind, ahead};
        return node;
      }

    // Two leaves of one material are one leaf.
    nodes[node] = {
      std::move(region.polyhedron), nodes[behind].material, {}, no_index, {}};
    nodes.resize(node + 1);
    partition.nodes.resize(node + 1);
    return node;
  }

  std::size_t
  PartitionBuilder::choose(const std::vector<Fragment> &fragments) const
  {
    // A large facet is likely to bound a large leaf, and its plane is the
    // surest.
    std::size_t             chosen = 0;
    std::pair<bool, double> best(false, -1);
    for (std::size_t k = 0; k < fragments.size(); ++k)
      if (const bool is_flat = face_of(fragments[k]).plane.has_value();
          is_flat || !best.first)
        if (const std::pair<bool, double> rank(
              is_flat, measure_of(fragments[k].polygon).size);
            rank > best)
          {
            chosen = k;
            best   = rank;
          }
    return chosen;
  }

  std::optional<Plane>
  PartitionBuilder::separator(const std::vector<Fragment> &fragments) const
  {
    std::vector<std::pair<Coordinates, const Fragment *>> centers;
    AlignedBox                                            box;
    for (const Fragment &fragment : fragments)
      box.include(
        centers.emplace_back(measure_of(fragment.polygon).center, &fragment)
          .first);
    const Coordinates axis = halving_plane(box).normal;
    const auto        median =
      centers.begin() + static_cast<std::ptrdiff_t>(centers.size() / 2);
    std::nth_element(centers.begin(),
                     median,
                     centers.end(),
                     [&](const auto &a, const auto &b) {
                       return dot(axis, a.first) < dot(axis, b.first);
                     });

    // A plane along an edge passes between long thin facets, which one across
    // the axis would cut.
    std::vector<Plane> planes  = {Plane::through(median->first, axis)};
    const Polygon     &polygon = median->second->polygon;
    const Coordinates  normal  = plane_of(*median->second).normal;
    for (std::size_t k = 0; k < polygon.size(); ++k)
      planes.push_back(Plane::through(
        polygon[k],
        normalized(cross(
          difference(polygon[(k + 1) % polygon.size()], polygon[k]), normal))));

    std::optional<Plane> best;
    std::size_t          least = fragments.size() * 4 / 5;
    for (const Plane &plane : planes)
      {
        std::array<std::size_t, 2> counts{};
        for (const Fragment &fragment : fragments)
          {
            const auto [lowest, highest] = heights_of(fragment.polygon, plane);
            counts[0] += lowest < -precision ? 1 : 0;
            counts[1] += highest > precision ? 1 : 0;
          }
        if (std::min(counts[0], counts[1]) > 0 &&
            std::max(counts[0], counts[1]) < least)
          {
            least = std::max(counts[0], counts[1]);
            best  = plane;
          }
      }
    return best;
  }

  unsigned int PartitionBuilder::material_of(const Region &leaf) const
  {
    const Coordinates               center = measure_of(leaf.polyhedron).center;
    const std::optional<FilmRepair> repair =
      may_have_films ?
        repair_of_film(
          surfaces, center, leaf.signs, leaf.sagitta, sagitta + tolerance) :
        std::nullopt;
    return surfaces.layout
      .simplified([&](const unsigned int k) -> PointSet {
        bool is_negative =
          k < CellSurfaces::first_solid ?
            (leaf.signs >> k & 1U) != 0 :
            surfaces.solids[k - CellSurfaces::first_solid]->solid.encloses(
              center, anchors[k - CellSurfaces::first_solid]);
        if (repair && repair->level_set == k)
          is_negative = !is_negative || repair->is_united;
        return constant_set(is_negative);
      })
      .material(0);
  }
} // namespace Interflux::internal
