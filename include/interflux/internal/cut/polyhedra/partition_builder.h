#ifndef interflux_internal_cut_polyhedra_partition_builder_h
#define interflux_internal_cut_polyhedra_partition_builder_h

#include <interflux/internal/cut/polyhedra/level_set_planes.h>
#include <interflux/internal/cut/polyhedra/partition.h>
#include <interflux/internal/cut/polyhedra/solid_in_cell.h>

namespace Interflux::internal
{
  /// The surfaces that cross a cell, and which material lies where among them.
  struct CellSurfaces
  {
    /// The layout's numbers for the solids start here. Those below are the
    /// formulas'.
    static constexpr unsigned int first_solid = 32;

    Layout                           layout;
    std::vector<LevelSetPlanes>      formulas = {};
    std::vector<const SolidInCell *> solids   = {};
    /// The numbers in the Geometry of the formulas, and of the solids.
    std::vector<unsigned int> formula_numbers = {}, solid_numbers = {};
  };

  /**
   * Divides a cell by the planes of all facets, into convex leaves that each
   * have one material. A leaf's material is that of its centroid, so no error
   * in the facets' topology can spread. The labels are the numbers of the
   * nodes.
   */
  class PartitionBuilder
  {
  public:
    PartitionBuilder(const CellSurfaces        &surfaces,
                     const CellHull            &hull,
                     const Geometry<3>::Solids &all);

    /// What lies of a facet in a node.
    struct Fragment
    {
      Polygon      polygon;
      unsigned int solid = 0, facet = 0;
    };

    /// What is known of a node beside its plane.
    struct NodeData
    {
      Polyhedron   polyhedron;          ///< Of a leaf.
      unsigned int material = no_index; ///< Likewise.

      Polygon               section;            ///< Of the plane with the node.
      unsigned int          formula = no_index; ///< That the plane stands for.
      std::vector<Fragment> facets;             ///< That lie on the plane.
    };

    Partition             partition;
    std::vector<NodeData> nodes;

    /// Planes closer than this are one.
    double tolerance = 0;
    /// The greatest distance between a plane and the curved surface that it
    /// stands for.
    double sagitta = 0;

  private:
    /// A convex part of the cell that is still to be divided.
    struct Region
    {
      Polyhedron            polyhedron;
      std::vector<Fragment> fragments;
      unsigned int          n_formulas = 0; ///< Those whose signs are known.
      unsigned int          signs      = 0; ///< The negative ones, as bits.
      double                sagitta    = 0; ///< Of their planes.
    };

    /// Add the tree for a region, and return its root.
    unsigned int build(Region region);

    /// Add a node with a @p plane. The plane of a @p formula decides its sign.
    unsigned int
    branch(Region &region, const Plane &plane, unsigned int formula);

    /// The place of the fragment whose plane is to divide next.
    std::size_t choose(const std::vector<Fragment> &fragments) const;

    /// A plane that leaves about half of many @p fragments on each side.
    std::optional<Plane>
    separator(const std::vector<Fragment> &fragments) const;

    /// Within this distance of a plane, a fragment lies on it.
    double margin_of(const Fragment &fragment) const;

    const SolidModel::Face &face_of(const Fragment &fragment) const;
    Plane                   plane_of(const Fragment &fragment) const;
    unsigned int            material_of(const Region &leaf) const;

    const CellSurfaces        &surfaces;
    const double               precision;
    std::vector<Solid::Anchor> anchors; ///< For each solid.
    /// The formulas in the order in which they divide: planes first.
    std::vector<unsigned int> order;
    /// Whether two curved surfaces may stand for the same one.
    bool may_have_films = false;
  };
} // namespace Interflux::internal

#endif
