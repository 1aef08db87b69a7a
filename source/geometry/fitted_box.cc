#include <interflux/internal/geometry/fitted_box.h>

namespace Interflux::internal
{
  namespace
  {
    Polyhedron polyhedron_of(const AlignedBox &box)
    {
      Polyhedron faces;
      for (unsigned int f = 0; f < 6; ++f)
        {
          Polygon &face =
            faces.emplace_back(4, f % 2 == 0 ? box.lower : box.upper);
          for (unsigned int c = 0; c < 4; ++c)
            for (const unsigned int k : {1U, 2U})
              face[c][(f / 2 + k) % 3] =
                ((c + k) % 4 < 2 ? box.lower : box.upper)[(f / 2 + k) % 3];
        }
      return faces;
    }

    /// The planes behind which a set lies, as far as its own level set or its
    /// operands' tell.
    template <int dim>
    void add_bounding_planes(const Geometry<dim> &geometry,
                             const PointSet      &set,
                             std::vector<Plane>  &planes)
    {
      for (std::size_t k = 0;
           k < set.operands.size() && set.kind == PointSet::all_of;
           ++k)
        add_bounding_planes(geometry, set.operands[k], planes);
      if (set.kind != PointSet::negative && set.kind != PointSet::positive)
        return;
      const SmoothLevelSet<dim> &leaf = geometry.level_set(set.level_set);
      if (leaf.quadric != nullptr)
        for (const Plane &plane :
             leaf.quadric->bounding_planes(set.kind == PointSet::positive))
          planes.push_back(plane);
      for (unsigned int d = 0;
           d < 3 && leaf.solid != nullptr && set.kind == PointSet::negative;
           ++d)
        {
          Coordinates axis{};
          axis[d] = 1;
          planes.insert(
            planes.end(),
            {Plane::through(leaf.solid->bounds.upper, axis),
             Plane::through(leaf.solid->bounds.lower, scaled(-1, axis))});
        }
    }

    /// A box round what lies of a @p set in a polyhedron.
    template <int dim>
    AlignedBox bounds_within(const Geometry<dim> &geometry,
                             const PointSet      &set,
                             Polyhedron           within)
    {
      std::vector<Plane> planes;
      add_bounding_planes(geometry, set, planes);
      for (const Plane &plane : planes)
        within = halves_of(within, plane, 0).sides[0];

      AlignedBox box =
        set.kind == PointSet::any_of ? AlignedBox() : bounds_of(within);
      for (const PointSet &operand : set.operands)
        {
          const AlignedBox part =
            operand.operands.empty() && set.kind == PointSet::all_of ?
              box :
              bounds_within(geometry, operand, within);
          for (unsigned int d = 0; d < 3; ++d)
            std::tie(box.lower[d], box.upper[d]) =
              set.kind == PointSet::any_of ?
                std::pair(std::min(box.lower[d], part.lower[d]),
                          std::max(box.upper[d], part.upper[d])) :
                std::pair(std::max(box.lower[d], part.lower[d]),
                          std::min(box.upper[d], part.upper[d]));
        }
      return box;
    }

    /// A length far beyond all shapes. What reaches it is unbounded.
    template <int dim>
    double reach_of_shapes(const Geometry<dim> &geometry)
    {
      std::vector<Plane> planes;
      double             reach = 0;
      for (unsigned int k = 0; k < geometry.n_level_sets(); ++k)
        add_bounding_planes(geometry, {PointSet::negative, k}, planes);
      for (const Plane &plane : planes)
        reach = std::max(reach, 1000 * std::abs(plane.offset));
      return reach;
    }
  } // namespace

  template <int dim>
  AlignedBox finite_ends(const Geometry<dim> &geometry,
                         const AlignedBox    &within)
  {
    const double reach = reach_of_shapes(geometry);
    AlignedBox   space = AlignedBox{{}, {}}.grown(reach), ends;
    for (unsigned int d = 0; d < dim; ++d)
      {
        space.lower[d] = std::max(-reach, within.lower[d]);
        space.upper[d] = std::min(reach, within.upper[d]);
      }
    const auto include = [&](const PointSet &whole) {
      for (const PointSet &set :
           whole.kind == PointSet::any_of ? whole.operands : std::vector{whole})
        // A region that is all but a body ends where the body does.
        for (const PointSet &side : {set, set.complement()})
          if (const AlignedBox own = bounds_in_box(geometry, side, space);
              own.meets(own))
            for (unsigned int d = 0; d < dim; ++d)
              for (const double end : {own.lower[d], own.upper[d]})
                if (std::abs(end) < reach / 100)
                  {
                    ends.lower[d] = std::min(ends.lower[d], end);
                    ends.upper[d] = std::max(ends.upper[d], end);
                  }
    };
    if (!(reach > 0) || !space.meets(space))
      return ends;
    for (const auto &claim : geometry.claims())
      include(claim.second);
    for (const NamedSurface &surface : geometry.surfaces())
      include(surface.region);
    return ends;
  }

  template <int dim>
  AlignedBox bounds_in_box(const Geometry<dim> &geometry,
                           const PointSet      &set,
                           const AlignedBox    &box)
  {
    return bounds_within(geometry, set, polyhedron_of(box));
  }

  template <int dim>
  std::optional<BoundingBox<dim>>
  box_round_materials(const Geometry<dim>  &geometry,
                      const Materials<dim> &materials)
  {
    const double     reach = reach_of_shapes(geometry);
    const Polyhedron space = polyhedron_of(AlignedBox{{}, {}}.grown(reach));

    AlignedBox box;
    for (const auto &[material, set] : geometry.claims())
      if (!materials[material].is_void && reach > 0)
        if (const AlignedBox own = bounds_within(geometry, set, space);
            own.meets(own))
          {
            box.include(own.lower);
            box.include(own.upper);
          }

    std::pair<Point<dim>, Point<dim>> corners;
    for (unsigned int d = 0; d < dim; ++d)
      {
        const double side = box.upper[d] - box.lower[d];
        if (!(side > 0) || std::max(-box.lower[d], box.upper[d]) > reach / 2)
          return {};
        corners.first[d]  = box.lower[d] - box_margin * side;
        corners.second[d] = box.upper[d] + box_margin * side;
      }
    return BoundingBox<dim>(corners);
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template AlignedBox finite_ends(const Geometry<dim> &, const AlignedBox &);  \
  template AlignedBox bounds_in_box(                                           \
    const Geometry<dim> &, const PointSet &, const AlignedBox &);              \
  template std::optional<BoundingBox<dim>> box_round_materials(                \
    const Geometry<dim> &, const Materials<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
