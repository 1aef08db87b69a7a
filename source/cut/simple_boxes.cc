#include <interflux/internal/cut/simple_boxes.h>
#include <interflux/internal/cut/sweep.h>

namespace Interflux::internal
{
  namespace
  {
    /// A polynomial on a box.
    template <int dim>
    using BoxedPolynomial = std::pair<BoundingBox<dim>, Bernstein>;

    template <int dim>
    void subdivide(BoxedPolynomial<dim>           whole,
                   const unsigned int             splits_left,
                   std::vector<BoundingBox<dim>> &boxes)
    {
      // On slopes that are steeper than those of a graph, NonMatching can pick
      // a wrong axis.
      bool is_simple = splits_left == 0 || !whole.second.may_change_sign();
      for (unsigned int d = 0; d < dim; ++d)
        is_simple = is_simple || is_graph(whole.second, d);
      if (is_simple)
        {
          boxes.push_back(whole.first);
          return;
        }

      // All axes at once, so that mirrored or turned cells get the same rules.
      std::vector<BoxedPolynomial<dim>> parts = {std::move(whole)};
      for (unsigned int d = 0; d < dim; ++d)
        for (std::size_t k = 0, count = parts.size(); k < count; ++k)
          {
            BoundingBox<dim> &lower = parts[k].first, upper = lower;
            lower.get_boundary_points().second[d] =
              upper.get_boundary_points().first[d] = lower.center()[d];
            parts.emplace_back(upper, parts[k].second.split(d));
          }
      for (BoxedPolynomial<dim> &part : parts)
        subdivide<dim>(std::move(part), splits_left - 1, boxes);
    }
  } // namespace

  template <int dim>
  std::vector<BoundingBox<dim>> simple_boxes(const CellLevelSet<dim> &level_set)
  {
    // Boxes multiply quickly in 3D.
    std::vector<BoundingBox<dim>> boxes;
    subdivide<dim>({create_unit_bounding_box<dim>(), level_set.polynomial()},
                   dim < 3 ? 6 : 2,
                   boxes);
    return boxes;
  }

#define INTERFLUX_INSTANTIATE(dim)                                             \
  template std::vector<BoundingBox<dim>> simple_boxes(                         \
    const CellLevelSet<dim> &);
  INTERFLUX_INSTANTIATE(1)
  INTERFLUX_INSTANTIATE(2)
  INTERFLUX_INSTANTIATE(3)
#undef INTERFLUX_INSTANTIATE
} // namespace Interflux::internal
