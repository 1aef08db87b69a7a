#ifndef interflux_internal_recovery_tube_h
#define interflux_internal_recovery_tube_h

#include <interflux/internal/cut/edges.h>
#include <interflux/internal/elements/space.h>

#include <optional>
#include <set>

namespace Interflux::internal
{
  /// All in cells.
  struct PatchSizes
  {
    /// The radius that holds a group of this side, with room round it.
    static double radius_for(const double group)
    {
      return 1.15 * group;
    }

    double largest = 0, least = 0; ///< The radii of the balls to fit in.
    double group = 0; ///< The side of the box of cells that a patch serves.
    double reach = 0; ///< How far from its centre it may serve other cells.
  };

  /// The cells near the interface, on which the flux is an unknown of its own.
  template <int dim>
  class Tube
  {
  public:
    /// Collective. With @p edges, the facets of solids next to those get no
    /// patches.
    Tube(const CutGrid<dim> &grid,
         const TubeWidth    &width,
         const Edges<dim>   *edges = nullptr);

    /// Whether one of this rank's facets gets patches. No polynomial follows u
    /// round an edge, so there they would only cost time.
    bool is_fitted(const unsigned int facet) const
    {
      return fitted[facet];
    }

    bool contains(const unsigned int cell) const
    {
      return cell < grid.n_owned_cells() && is_member[cell];
    }

    /**
     * For cells of this size. Each of the @p halvings halves the groups,
     * for places where u needs balls too small to hold them.
     */
    PatchSizes patch_sizes(double cell_size, unsigned int halvings = 0) const;

    /**
     * Where the interface meets the boundary, a patch is a wedge whose flux is
     * wanted at the tip. It needs this much more radius to be as accurate.
     */
    static constexpr double junction_stretch = dim == 3 ? 1.4 : 1.8;

    /// An owned cell that patches may read.
    struct Source
    {
      unsigned int cell;
      double       reach; ///< How far away a patch that reads it can be used.
    };

    const CutGrid<dim> &grid;
    /// The typical_radius() of the interface, or less between the edges of
    /// solids.
    const double curvature_radius;
    /// The owned cells in which the interface meets the boundary.
    const std::set<unsigned int> junctions;
    std::vector<Source>          sources;
    double                       mean_width = 0;
    /// The patches take the values of u to be off by at least this share of
    /// their change over a cell.
    double least_noise = 0;

    /// Collective: a copy that recovers the flux only in these owned @p cells.
    Tube focused(const std::vector<unsigned int> &cells) const;

    /// Those cells, in such a copy.
    std::optional<std::vector<unsigned int>> focus;

  private:
    double            best_radius = 0;
    TubeWidth         width;
    std::vector<bool> is_member, fitted;
  };

  /**
   * A gradient in a Tube, which is a continuous function of FE_Q of u's degree
   * on each connected piece of material. The flux is -β times it.
   */
  template <int dim>
  class TubeField
  {
  public:
    /// Collective.
    TubeField(const Tube<dim> &tube, const Unknowns &pieces);

    /// Add a value for a node of a part. A node takes the mean of its values.
    void
    accumulate(Part part, unsigned int node, const Tensor<1, dim> &gradient);

    /// Collective: take those means.
    void           average();
    Tensor<1, dim> at(Part part, const Point<dim> &unit) const;

    std::uint64_t n_unknowns() const
    {
      return dim * n_nodes;
    }

  private:
    const Unknowns                    &unknowns;
    std::uint64_t                      n_nodes = 0;
    std::array<DistributedVector, dim> components;
    DistributedVector                  weights;
  };
} // namespace Interflux::internal

#endif
