#ifndef interflux_internal_cut_polyhedra_partition_h
#define interflux_internal_cut_polyhedra_partition_h

#include <interflux/internal/geometry/solids/convex.h>

namespace Interflux::internal
{
  /// A binary space partition: a tree of planes, whose leaves are convex and
  /// have labels.
  struct Partition
  {
    struct Node
    {
      bool is_leaf() const
      {
        return children[0] == 0;
      }

      Plane plane{};
      std::array<unsigned int, 2>
                   children{}; ///< Behind the plane and in front.
      unsigned int label = 0;  ///< Of a leaf.
    };

    unsigned int label_at(const Coordinates &point) const
    {
      const Node *node = nodes.data();
      while (!node->is_leaf())
        node = &nodes[node->children[node->plane.height(point) > 0 ? 1 : 0]];
      return node->label;
    }

    /// Call `visit(part, label)` for what lies of a polygon or a polyhedron in
    /// each leaf below a @p node.
    template <typename Convex, typename Visitor>
    void divide(const Convex  &convex,
                const Visitor &visit,
                unsigned int   node = 0) const
    {
      while (!nodes[node].is_leaf())
        {
          const auto [lowest, highest] = heights_of(convex, nodes[node].plane);
          if (lowest < -round_off && highest > round_off)
            {
              const Halves<Convex> halves =
                halves_of(convex, nodes[node].plane, round_off);
              for (unsigned int k = 0; k < 2; ++k)
                divide(halves.sides[k], visit, nodes[node].children[k]);
              return;
            }
          node = nodes[node].children[highest > round_off ? 1 : 0];
        }
      visit(convex, nodes[node].label);
    }

    std::vector<Node> nodes; ///< The root is the first.
    double            round_off = 0;
  };
} // namespace Interflux::internal

#endif
