#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/import/solids/facet_faces.h>

#include <boost/container/small_vector.hpp>

#include <map>

namespace Interflux::internal
{
  namespace
  {
    class FaceFinder
    {
    public:
      explicit FaceFinder(SolidModel &model)
        : model(model)
        , mesh(model.mesh)
        , gap(mesh.rounding_gap())
        , neighbors(mesh.facets.size())
      {
        for (unsigned int f = 0; f < mesh.facets.size(); ++f)
          areas.push_back(area_vector(mesh.corners(f)));
        for_each_edge(mesh.facets,
                      [&](const EdgeUse *uses, const std::size_t count) {
                        for (unsigned int u = 0; u < 2 && count == 2; ++u)
                          neighbors[uses[u].facet].push_back(
                            {uses[1 - u].facet, uses->edge});
                      });
      }

      void find(const std::vector<unsigned int> &shell_of)
      {
        grow_regions();
        find_creases();
        make_faces(shell_of);
        smooth_normals();
        find_sagittas();
        find_tolerances();
      }

    private:
      /// Neighbours whose widths differ by more are not facets of one curved
      /// face.
      static constexpr double like_widths = 4;

      static constexpr unsigned int no_region = -1;

      struct Neighbor
      {
        unsigned int      facet;
        SurfaceMesh::Edge edge;
      };

      struct Region
      {
        Plane        plane;
        double       area = 0;
        unsigned int face = 0;
      };

      bool lies_on(const Plane &plane, const unsigned int facet) const
      {
        const Triangle corners = mesh.corners(facet);
        return std::all_of(
          corners.begin(), corners.end(), [&](const Coordinates &corner) {
            return std::abs(plane.height(corner)) <= gap;
          });
      }

      void grow_regions()
      {
        std::vector<unsigned int> seeds(mesh.facets.size());
        std::iota(seeds.begin(), seeds.end(), 0U);
        std::stable_sort(seeds.begin(),
                         seeds.end(),
                         [&](const unsigned int a, const unsigned int b) {
                           return dot(areas[a], areas[a]) >
                                  dot(areas[b], areas[b]);
                         });
        region_of.assign(seeds.size(), no_region);
        for (const unsigned int seed : seeds)
          if (region_of[seed] == no_region)
            grow_region(seed);
      }

      void grow_region(const unsigned int seed)
      {
        // Rounding tilts a small facet's plane, so the region's plane is the
        // mean of its facets' so far.
        const Plane first =
          Plane::through(mesh.corners(seed)[0], normalized(areas[seed]));
        Region                    region{first};
        Coordinates               area{}, moment{};
        std::vector<unsigned int> members = {seed};
        region_of[seed]                   = regions.size();
        for (std::size_t k = 0; k < members.size(); ++k)
          {
            const unsigned int facet = members[k];
            area                     = moved(area, 1, areas[facet]);
            moment                   = moved(
              moment, length(areas[facet]), centroid_of(mesh.corners(facet)));
            region.area += length(areas[facet]);
            if (region.area > 0)
              region.plane = Plane::through(scaled(1 / region.area, moment),
                                            normalized(area));
            for (const auto &[next, edge] : neighbors[facet])
              if (region_of[next] == no_region && lies_on(region.plane, next) &&
                  is_aligned(region.plane, next))
                region_of[members.emplace_back(next)] = regions.size();
          }
        // A face along an axis keeps its coordinate to the last digit.
        if (std::all_of(
              members.begin(), members.end(), [&](const unsigned int facet) {
                return lies_on(first, facet);
              }))
          region.plane = first;
        regions.push_back(region);
      }

      /// Whether a facet faces the way of a plane, or is too narrow to tell.
      bool is_aligned(const Plane &plane, const unsigned int facet) const
      {
        const double area = length(areas[facet]);
        return dot(plane.normal, areas[facet]) > std::cos(sharp_angle) * area ||
               area < gap * AlignedBox::round(mesh.corners(facet)).diagonal();
      }

      void find_creases()
      {
        for (unsigned int f = 0; f < mesh.facets.size(); ++f)
          for (const auto &[other, edge] : neighbors[f])
            if (const unsigned int a = region_of[f], b = region_of[other];
                a < b)
              if (dot(regions[a].plane.normal, regions[b].plane.normal) >
                  std::cos(sharp_angle))
                creases[{a, b}] += length(difference(
                  mesh.vertices[edge.first], mesh.vertices[edge.second]));
      }

      void make_faces(const std::vector<unsigned int> &shell_of)
      {
        DisjointSets curved(regions.size());
        for (const auto &[pair, crease] : creases)
          if (const auto [less, more] = std::minmax(regions[pair.first].area,
                                                    regions[pair.second].area);
              more < like_widths * less)
            curved.join(pair.first, pair.second);
        std::vector<unsigned int> sizes(regions.size());
        for (unsigned int r = 0; r < regions.size(); ++r)
          ++sizes[curved.root(r)];

        // A narrow region between those of a curved face belongs to it.
        for (const auto &[pair, crease] : creases)
          {
            const auto [narrow, wide] =
              regions[pair.first].area < regions[pair.second].area ?
                pair :
                std::pair(pair.second, pair.first);
            if (sizes[curved.root(wide)] > 2)
              {
                const unsigned int size = sizes[curved.root(wide)];
                curved.join(narrow, wide);
                sizes[curved.root(wide)] = size;
              }
          }

        std::map<unsigned int, unsigned int> face_of_root;
        model.facets.resize(mesh.facets.size());
        for (unsigned int f = 0; f < mesh.facets.size(); ++f)
          {
            Region    &region          = regions[region_of[f]];
            const bool is_flat         = sizes[curved.root(region_of[f])] <= 2;
            const auto [entry, is_new] = face_of_root.emplace(
              is_flat ? region_of[f] : curved.root(region_of[f]),
              model.faces.size());
            model.facets[f].face = region.face = entry->second;
            if (!is_new)
              continue;
            SolidModel::Face &face = model.faces.emplace_back();
            face.number            = model.faces.size();
            face.kind              = is_flat ? "plane" : "curved";
            face.shell             = shell_of[f];
            if (is_flat)
              face.plane = region.plane;
          }
      }

      /// An oblique plane is known only to the rounding of its corners. All
      /// files round a plane along the axes alike, and a curved face has its
      /// sagitta.
      void find_tolerances()
      {
        for (unsigned int f = 0; f < mesh.facets.size(); ++f)
          if (SolidModel::Face &face = model.faces[model.facets[f].face];
              face.plane)
            {
              const Coordinates &normal = face.plane->normal;
              if (std::count(normal.begin(), normal.end(), 0.) < 2)
                face.tolerance = gap;
              for (const Coordinates &corner : mesh.corners(f))
                face.tolerance = std::max(
                  face.tolerance, 2 * std::abs(face.plane->height(corner)));
            }
      }

      /// On a curved face, the normal at a corner is the mean over the facets
      /// round it, weighted by their angles there (Thürmer and Wüthrich, 1998).
      void smooth_normals()
      {
        std::vector<
          boost::container::small_vector<std::pair<unsigned int, double>, 6>>
          round(mesh.vertices.size());
        for (unsigned int f = 0; f < mesh.facets.size(); ++f)
          for (unsigned int c = 0; c < 3; ++c)
            {
              const Triangle    corners = mesh.corners(f);
              const Coordinates a =
                                  difference(corners[(c + 1) % 3], corners[c]),
                                b =
                                  difference(corners[(c + 2) % 3], corners[c]);
              round[mesh.facets[f][c]].emplace_back(
                f, std::atan2(length(cross(a, b)), dot(a, b)));
            }

        for (unsigned int f = 0; f < mesh.facets.size(); ++f)
          {
            const Coordinates &own = regions[region_of[f]].plane.normal;
            model.facets[f].normals.fill(own);
            for (unsigned int c = 0; c < 3 && !model.face_of(f).plane; ++c)
              {
                Coordinates sum{};
                for (const auto &[other, angle] : round[mesh.facets[f][c]])
                  if (const Coordinates &normal =
                        regions[region_of[other]].plane.normal;
                      dot(normal, own) > std::cos(sharp_angle))
                    sum = moved(sum, angle, normal);
                if (length(sum) > 0)
                  model.facets[f].normals[c] = normalized(sum);
              }
          }
      }

      /// A chord of length w, at whose ends an arc turns by the angle θ, lies
      /// up to w θ / 8 from the arc.
      void find_sagittas()
      {
        for (unsigned int f = 0; f < mesh.facets.size(); ++f)
          for (unsigned int c = 0; c < 3; ++c)
            {
              const Triangle corners  = mesh.corners(f),
                             &normals = model.facets[f].normals;
              const Coordinates edge =
                difference(corners[c], corners[(c + 1) % 3]);
              // The centre of a triangle lies a third farther off than its
              // edges do.
              model.facets[f].sagitta = std::max(
                model.facets[f].sagitta,
                std::abs(
                  dot(difference(normals[c], normals[(c + 1) % 3]), edge)) /
                  6);
            }

        double area = 0, crease_length = 0;
        for (const auto &[pair, crease] : creases)
          if (!model.faces[regions[pair.first].face].plane)
            crease_length += crease;
        for (const Region &region : regions)
          if (!model.faces[region.face].plane)
            area += region.area;
        model.faceting_width = crease_length > 0 ? 2 * area / crease_length : 0;
        for (unsigned int f = 0; f < mesh.facets.size() && area > 0; ++f)
          for (const Coordinates &normal : model.facets[f].normals)
            model.faceting_angle +=
              model.face_of(f).plane ?
                0 :
                length(cross(normal, areas[f])) / (3 * area);
      }

      SolidModel              &model;
      const SurfaceMesh       &mesh;
      const double             gap;
      std::vector<Coordinates> areas; ///< Each facet's area vector.
      std::vector<boost::container::small_vector<Neighbor, 3>> neighbors;
      std::vector<unsigned int>                                region_of;
      std::vector<Region>                                      regions;
      /// The length of the border between two regions that meet at less than a
      /// sharp angle.
      std::map<std::pair<unsigned int, unsigned int>, double> creases;
    };
  } // namespace

  void find_faces(const std::vector<unsigned int> &shell_of, SolidModel &model)
  {
    FaceFinder(model).find(shell_of);
  }
} // namespace Interflux::internal
