#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/cut/polyhedra/convex_rules.h>
#include <interflux/internal/cut/polyhedra/polyhedral_cut.h>

namespace Interflux::internal
{
  namespace
  {
    class PolyhedralCutter
    {
    public:
      PolyhedralCutter(const CellSurfaces   &surfaces,
                       const CellHull       &hull,
                       const SurfaceBorders &borders,
                       const Materials<3>   &materials,
                       const unsigned int    degree)
        : surfaces(surfaces)
        , borders(borders)
        , materials(materials)
        , degree(degree)
        , tree(surfaces, hull, borders.geometry.solids())
        , sets(tree.nodes.size())
      {
        find_portals();
        join_leaves();
        while (absorb_thinnest())
          join_leaves();
      }

      std::vector<Facet<3>> fill(CutCell<3> &cut)
      {
        std::map<unsigned int, std::vector<const Polyhedron *>> members;
        for (unsigned int n = 0; n < tree.nodes.size(); ++n)
          if (tree.partition.nodes[n].is_leaf())
            members[sets.root(n)].push_back(&tree.nodes[n].polyhedron);
        for (const auto &[root, polyhedra] : members)
          {
            piece_of_root[root] = cut.pieces.size();
            cut.piece_of_label.emplace_back(cut.pieces.size(),
                                            cut.pieces.size());
            CutCell<3>::Piece &piece = cut.pieces.emplace_back();
            piece.material           = tree.nodes[root].material;
            piece.rule =
              members.size() == 1 ?
                gauss_rule<3>(1) :
              materials[piece.material].is_void && borders.shape.is_affine() ?
                centroid_rule(polyhedra) :
                polyhedra_rule(polyhedra,
                               borders.shape,
                               degree,
                               tree.sagitta < tree.tolerance);
            for (const UnitPoint<3> &q : piece.rule)
              piece.fraction += q.weight;
          }

        std::vector<Facet<3>> facets = make_facets();
        for (unsigned int n = 0; n < tree.nodes.size(); ++n)
          if (Partition::Node &node = tree.partition.nodes[n]; node.is_leaf())
            node.label = piece_of_root.at(sets.root(n));
        cut.partition =
          std::make_shared<const Partition>(std::move(tree.partition));
        cut.sagitta = tree.sagitta;
        return facets;
      }

    private:
      /// The polygon that two leaves share, on the plane of a node.
      struct Portal
      {
        Polygon                     polygon;
        double                      area = 0;
        unsigned int                node = 0;
        std::array<unsigned int, 2> leaves{}; ///< Behind and in front.
      };

      /// The pieces behind and in front, the sheet, the flat face or no_index,
      /// and the named surface.
      using FacetKey = std::
        tuple<unsigned int, unsigned int, double, unsigned int, unsigned int>;

      void find_portals()
      {
        const Partition &partition = tree.partition;
        for (unsigned int n = 0; n < tree.nodes.size(); ++n)
          if (const Partition::Node &node = partition.nodes[n];
              !node.is_leaf() && tree.nodes[n].section.size() > 2)
            partition.divide(
              tree.nodes[n].section,
              [&](const Polygon &part, const unsigned int behind) {
                partition.divide(
                  part,
                  [&](const Polygon &polygon, const unsigned int ahead) {
                    portals.push_back(
                      {polygon, measure_of(polygon).size, n, {behind, ahead}});
                  },
                  node.children[1]);
              },
              node.children[0]);
      }

      /// Leaves of one material belong together if they share more than an
      /// edge.
      void join_leaves()
      {
        for (const Portal &portal : portals)
          if (const unsigned int a = sets.root(portal.leaves[0]),
              b                    = sets.root(portal.leaves[1]);
              tree.nodes[a].material == tree.nodes[b].material &&
              is_wider(portal, tree.partition.round_off))
            sets.join(a, b);
      }

      static bool is_wider(const Portal &portal, const double width)
      {
        return portal.area > width * bounds_of(portal.polygon).diagonal();
      }

      /// Give each piece that is thinner than the tolerance to the neighbour
      /// with which it shares most. False if there was none.
      bool absorb_thinnest()
      {
        std::map<unsigned int, double>                         volumes;
        std::map<unsigned int, std::map<unsigned int, double>> shared;
        for (unsigned int n = 0; n < tree.nodes.size(); ++n)
          if (tree.partition.nodes[n].is_leaf())
            volumes[sets.root(n)] += measure_of(tree.nodes[n].polyhedron).size;
        for (const Portal &portal : portals)
          if (const unsigned int a = sets.root(portal.leaves[0]),
              b                    = sets.root(portal.leaves[1]);
              a != b)
            {
              shared[a][b] += portal.area;
              shared[b][a] += portal.area;
            }

        bool has_changed = false;
        for (const auto &[root, neighbors] : shared)
          {
            const auto [other, area] = *std::max_element(
              neighbors.begin(),
              neighbors.end(),
              [](const auto &a, const auto &b) { return a.second < b.second; });
            if (volumes[root] > tree.tolerance * area / 4 ||
                volumes[root] > volumes[other] || sets.root(root) != root)
              continue;
            const unsigned int material = tree.nodes[sets.root(other)].material;
            sets.join(root, other);
            tree.nodes[sets.root(root)].material = material;
            volumes[sets.root(root)] = volumes[root] + volumes[other];
            has_changed              = true;
          }
        return has_changed;
      }

      /// Of a void only the volume counts.
      Rule<3>
      centroid_rule(const std::vector<const Polyhedron *> &polyhedra) const
      {
        double volume = 0;
        for (const Polyhedron *polyhedron : polyhedra)
          volume += measure_of(*polyhedron).size;
        return {{unit_point_in(borders.shape, measure_of(*polyhedra[0]).center),
                 volume / borders.shape.map({}).volume}};
      }

      /// The normal of the smooth face at a point of a node's plane.
      Coordinates face_normal(const PartitionBuilder::NodeData &node,
                              const Coordinates                &point) const
      {
        Coordinates normal{};
        double      least = AlignedBox::unbounded;
        for (const PartitionBuilder::Fragment &fragment : node.facets)
          {
            const SolidModel &model =
              surfaces.solids[fragment.solid]->solid.model;
            if (const ClosestPoint closest(model.mesh.corners(fragment.facet),
                                           point);
                closest.distance < least)
              {
                least  = closest.distance;
                normal = combination(model.facets[fragment.facet].normals,
                                     closest.weights);
              }
          }
        return normalized(normal);
      }

      /// The solid's largest facet on the plane of a node, of those that are
      /// parallel to it.
      const PartitionBuilder::Fragment *facet_on(const unsigned int n) const
      {
        const PartitionBuilder::Fragment *best = nullptr;
        for (const PartitionBuilder::Fragment &fragment : tree.nodes[n].facets)
          if (std::abs(
                dot(normalized(area_vector(
                      surfaces.solids[fragment.solid]->solid.model.mesh.corners(
                        fragment.facet))),
                    tree.partition.nodes[n].plane.normal)) >
                std::cos(sharp_angle) &&
              (best == nullptr || measure_of(fragment.polygon).size >
                                    measure_of(best->polygon).size))
            best = &fragment;
        return best;
      }

      /// Turn the normals of a @p tile to the side of its own normal, which is
      /// @p ahead. False if it stands on edge, as slivers among the facets of a
      /// curved face do.
      static bool turn_towards(const Coordinates &ahead, Tile &tile)
      {
        constexpr double least_cosine = 0.02;
        Coordinates      mean{};
        for (Coordinates &normal : tile.normals)
          mean = moved(mean,
                       1,
                       normal = dot(normal, tile.normals[0]) < 0 ?
                                  scaled(-1, normal) :
                                  normal);
        const double cosine = dot(normalized(mean), ahead);
        for (Coordinates &normal : tile.normals)
          normal = scaled(std::copysign(1., cosine), normal);
        return std::abs(cosine) > least_cosine;
      }

      /// Add the tiles of a portal between two materials.
      void add_tiles(const Portal                          &portal,
                     std::map<FacetKey, std::vector<Tile>> &tiles)
      {
        std::array<unsigned int, 2> roots = {sets.root(portal.leaves[0]),
                                             sets.root(portal.leaves[1])};
        Coordinates ahead   = tree.partition.nodes[portal.node].plane.normal;
        const auto  is_void = [&](const unsigned int root) {
          return materials[tree.nodes[root].material].is_void;
        };
        if (tree.nodes[roots[0]].material == tree.nodes[roots[1]].material ||
            (is_void(roots[0]) && is_void(roots[1])))
          return;
        if (std::pair(is_void(roots[0]), roots[0]) >
            std::pair(is_void(roots[1]), roots[1]))
          {
            std::swap(roots[0], roots[1]);
            ahead = scaled(-1, ahead);
          }

        // A plane that stands for no surface holds only the steps between those
        // that do.
        const PartitionBuilder::NodeData &node = tree.nodes[portal.node];
        const PartitionBuilder::Fragment *fragment =
          node.formula == no_index ? facet_on(portal.node) : nullptr;
        const SolidModel::Face *face =
          fragment == nullptr ?
            nullptr :
            &surfaces.solids[fragment->solid]->solid.model.face_of(
              fragment->facet);
        if (!is_wider(portal,
                      face != nullptr || node.formula != no_index ?
                        tree.partition.round_off :
                        2 * (tree.sagitta + tree.tolerance)))
          return;
        const double sheet =
          face != nullptr          ? sheet_of(borders.geometry,
                                     surfaces.solid_numbers[fragment->solid],
                                     face->patch) :
          node.formula != no_index ? surfaces.formula_numbers[node.formula] :
                                     -1.;

        const auto add = [&](const Polygon     &polygon,
                             const unsigned int surface) {
          Tile tile = Tile::flat(polygon, ahead);
          tile.is_projected =
            node.formula != no_index || (face != nullptr && face->surface);
          if (node.formula != no_index || (face != nullptr && !face->plane))
            {
              for (std::size_t c = 0; c < polygon.size(); ++c)
                tile.normals[c] =
                  face != nullptr ?
                    face_normal(node, polygon[c]) :
                    normalized(coordinates_of(surfaces.formulas[node.formula]
                                                .jet(polygon[c])
                                                .gradient));
              if (!turn_towards(ahead, tile))
                return;
            }
          tiles[{piece_of_root.at(roots[0]),
                 piece_of_root.at(roots[1]),
                 sheet,
                 face != nullptr && face->plane ? face->number : no_index,
                 surface}]
            .push_back(std::move(tile));
        };
        if (is_void(roots[1]))
          borders.divide(
            portal.polygon,
            scaled(-1, ahead),
            {tree.nodes[roots[0]].material, tree.nodes[roots[1]].material},
            add);
        else
          add(portal.polygon, no_index);
      }

      /// Tiles that turn far, as round a thin pin, are grouped by the axis that
      /// they face.
      static std::vector<std::vector<Tile>>
      by_direction(std::vector<Tile> tiles)
      {
        Coordinates mean{};
        for (const Tile &tile : tiles)
          mean = moved(mean, measure_of(tile.corners).size, tile.normals[0]);
        if (std::all_of(tiles.begin(), tiles.end(), [&](const Tile &tile) {
              return dot(tile.normals[0], mean) > length(mean) / 2;
            }))
          return {std::move(tiles)};

        std::vector<std::vector<Tile>> groups(6);
        for (Tile &tile : tiles)
          {
            const Coordinates &normal = tile.normals[0];
            const auto         axis   = std::max_element(
              normal.begin(), normal.end(), [](const double a, const double b) {
                return std::abs(a) < std::abs(b);
              });
            groups[2 * (axis - normal.begin()) + (*axis > 0 ? 1 : 0)].push_back(
              std::move(tile));
          }
        return groups;
      }

      std::vector<Facet<3>> make_facets()
      {
        std::map<FacetKey, std::vector<Tile>> tiles;
        for (const Portal &portal : portals)
          add_tiles(portal, tiles);

        std::vector<Facet<3>> facets;
        for (auto &[key, all] : tiles)
          for (std::vector<Tile> &group : by_direction(std::move(all)))
            if (!group.empty())
              {
                Facet<3> facet;
                facet.parts   = {std::get<0>(key), std::get<1>(key)};
                facet.sheet   = std::get<2>(key);
                facet.surface = std::get<4>(key);
                facet.points  = tiles_rule(group, borders.shape, degree);
                facet.tiles   = std::move(group);
                if (!facet.points.empty())
                  facets.push_back(std::move(facet));
              }
        return facets;
      }

      const CellSurfaces   &surfaces;
      const SurfaceBorders &borders;
      const Materials<3>   &materials;
      const unsigned int    degree;
      PartitionBuilder      tree;
      std::vector<Portal>   portals;
      DisjointSets sets; ///< Of the nodes. The root of a set has its material.
      std::map<unsigned int, unsigned int> piece_of_root;
    };
  } // namespace

  std::vector<Facet<3>> cut_into_polyhedra(const CellSurfaces   &surfaces,
                                           const CellHull       &hull,
                                           const SurfaceBorders &borders,
                                           const Materials<3>   &materials,
                                           const unsigned int    degree,
                                           CutCell<3>           &cut)
  {
    return PolyhedralCutter(surfaces, hull, borders, materials, degree)
      .fill(cut);
  }
} // namespace Interflux::internal
