#include <interflux/internal/import/solids/facet_repair.h>
#include <interflux/internal/import/solids/facet_sheets.h>

#include <algorithm>
#include <map>
#include <numeric>
#include <set>

namespace Interflux::internal
{
  namespace
  {

    using Facet = SurfaceMesh::Facet;
    using Edge  = SurfaceMesh::Edge;

    std::set<unsigned int> ends_of(const std::vector<Edge> &edges)
    {
      std::set<unsigned int> ends;
      for (const auto &[first, second] : edges)
        ends.insert({first, second});
      return ends;
    }

    /// Replace each vertex by its entry in @p image, and drop collapsed facets.
    void renumber(std::vector<Facet>              &facets,
                  const std::vector<unsigned int> &image)
    {
      for (Facet &facet : facets)
        for (unsigned int &vertex : facet)
          vertex = image[vertex];
      facets.erase(std::remove_if(facets.begin(),
                                  facets.end(),
                                  [](const Facet &f) {
                                    return f[0] == f[1] || f[1] == f[2] ||
                                           f[2] == f[0];
                                  }),
                   facets.end());
    }

    void merge_equal_vertices(SurfaceMesh &mesh)
    {
      std::vector<unsigned int> order(mesh.vertices.size()),
        image(order.size());
      std::iota(order.begin(), order.end(), 0);
      std::sort(order.begin(),
                order.end(),
                [&](const unsigned int a, const unsigned int b) {
                  return mesh.vertices[a] < mesh.vertices[b];
                });
      std::vector<Coordinates> distinct;
      for (const unsigned int v : order)
        {
          if (distinct.empty() || distinct.back() != mesh.vertices[v])
            distinct.push_back(mesh.vertices[v]);
          image[v] = distinct.size() - 1;
        }
      mesh.vertices = std::move(distinct);
      renumber(mesh.facets, image);
    }

    /**
     * Exporters write one body after the other. If the facets fall into runs
     * that are each closed, give each run its own vertices, so that bodies with
     * common edges or facets stay whole.
     */
    void separate_bodies(SurfaceMesh &mesh)
    {
      bool shares_edges = false;
      for_each_edge(mesh.facets, [&](const EdgeUse *, const std::size_t count) {
        shares_edges = shares_edges || count > 2;
      });
      if (!shares_edges)
        return;

      SurfaceMesh                          separate;
      std::set<Edge>                       open;
      std::set<Facet>                      run;
      std::map<unsigned int, unsigned int> copy_of;
      for (Facet facet : mesh.facets)
        {
          std::sort(facet.begin(), facet.end());
          if (!run.insert(facet).second)
            return;
          for (unsigned int side = 0; side < 3; ++side)
            if (const auto [edge, is_new] = open.insert(edge_of(facet, side));
                !is_new)
              open.erase(edge);
          for (unsigned int &vertex : facet)
            {
              const auto [entry, is_new] =
                copy_of.emplace(vertex, separate.vertices.size());
              if (is_new)
                separate.vertices.push_back(mesh.vertices[vertex]);
              vertex = entry->second;
            }
          separate.facets.push_back(facet);
          if (open.empty())
            {
              run.clear();
              copy_of.clear();
            }
        }
      if (open.empty())
        mesh = std::move(separate);
    }

    /**
     * Keep one of each set of equal facets, unless the surface is closed only
     * if pairs cancel, as at the wall between two bodies that touch. Returns
     * the open edges.
     */
    std::vector<Edge> drop_repeated_facets(std::vector<Facet> &facets)
    {
      for (Facet &facet : facets)
        std::sort(facet.begin(), facet.end());
      std::sort(facets.begin(), facets.end());

      std::vector<Facet> unpaired;
      for (const Facet &facet : facets)
        if (!unpaired.empty() && unpaired.back() == facet)
          unpaired.pop_back();
        else
          unpaired.push_back(facet);
      facets.erase(std::unique(facets.begin(), facets.end()), facets.end());

      std::vector<Edge> open = open_edges(facets);
      if (open.empty() || unpaired.empty() || unpaired.size() == facets.size())
        return open;
      std::vector<Edge> open_if_cancelled = open_edges(unpaired);
      if (open_if_cancelled.size() >= open.size())
        return open;
      facets = std::move(unpaired);
      return open_if_cancelled;
    }

    /// Merge the ends of open edges that lie within @p gap of each other.
    void merge_close_vertices(SurfaceMesh             &mesh,
                              const std::vector<Edge> &open,
                              const double             gap)
    {
      std::vector<unsigned int> image(mesh.vertices.size());
      std::iota(image.begin(), image.end(), 0);

      // Sorted along an oblique direction, so that flat faces do not tie.
      const Coordinates                   oblique = {0.48, 0.6, 0.64};
      std::multimap<double, unsigned int> kept;
      for (const unsigned int v : ends_of(open))
        {
          const double height = dot(mesh.vertices[v], oblique);
          const auto   last   = kept.upper_bound(height + gap);
          const auto   twin   = std::find_if(
            kept.lower_bound(height - gap), last, [&](const auto &other) {
              return length(difference(mesh.vertices[other.second],
                                       mesh.vertices[v])) <= gap;
            });
          if (twin == last)
            kept.emplace(height, v);
          else
            image[v] = twin->second;
        }
      renumber(mesh.facets, image);
    }

    /// Split facets at the ends of open edges that lie on their own open edges.
    void split_at_junctions(SurfaceMesh             &mesh,
                            const std::vector<Edge> &open,
                            const double             gap)
    {
      // The search is quadratic; with more, the surface is in pieces anyway.
      if (open.size() > 10000)
        return;
      const std::set<unsigned int>    end_set = ends_of(open);
      const std::vector<unsigned int> ends(end_set.begin(), end_set.end());

      // The vertices within each edge, by their distance from its first end.
      std::map<Edge, std::map<double, unsigned int>> junctions;
      for (const Edge &edge : open)
        {
          const Coordinates &start = mesh.vertices[edge.first];
          const Coordinates  along =
            difference(mesh.vertices[edge.second], start);
          const double size = length(along);
          for (const unsigned int v : ends)
            {
              const Coordinates offset = difference(mesh.vertices[v], start);
              const double      t      = dot(offset, along) / size;
              if (t > gap && t < size - gap &&
                  dot(offset, offset) - t * t <= gap * gap)
                junctions[edge][t] = v;
            }
        }

      // Facets that are appended here are visited too.
      for (std::size_t f = 0; f < mesh.facets.size(); ++f)
        for (unsigned int side = 0; side < 3; ++side)
          if (const auto found = junctions.find(edge_of(mesh.facets[f], side));
              found != junctions.end())
            {
              const unsigned int apex = mesh.facets[f][(side + 2) % 3];
              unsigned int       from = found->first.first;
              for (const auto &[distance, vertex] : found->second)
                {
                  mesh.facets.push_back({from, vertex, apex});
                  from = vertex;
                }
              mesh.facets.push_back({from, found->first.second, apex});
              mesh.facets[f] = {apex, apex, apex};
              junctions.erase(found);
              break;
            }

      std::vector<unsigned int> identity(mesh.vertices.size());
      std::iota(identity.begin(), identity.end(), 0);
      renumber(mesh.facets, identity);
    }

    [[noreturn]] void
    refuse_open_surface(const GeometryFile             &file,
                        const SurfaceMesh              &mesh,
                        const std::vector<Edge>        &open,
                        const std::vector<std::string> &warnings)
    {
      std::map<unsigned int, std::vector<unsigned int>> links;
      for (const auto &[first, second] : open)
        {
          links[first].push_back(second);
          links[second].push_back(first);
        }

      std::size_t               n_holes = 0;
      std::vector<unsigned int> largest;
      std::vector<bool>         seen(mesh.vertices.size());
      for (const auto &link : links)
        if (!seen[link.first])
          {
            std::vector<unsigned int> rim = {link.first};
            seen[link.first]              = true;
            for (std::size_t i = 0; i < rim.size(); ++i)
              for (const unsigned int next : links.at(rim[i]))
                if (!seen[next])
                  {
                    seen[next] = true;
                    rim.push_back(next);
                  }
            ++n_holes;
            if (rim.size() > largest.size())
              largest = std::move(rim);
          }

      Coordinates center = {};
      for (const unsigned int v : largest)
        for (unsigned int axis = 0; axis < 3; ++axis)
          center[axis] += mesh.vertices[v][axis];
      for (double &coordinate : center)
        coordinate /= static_cast<double>(largest.size());
      file.refuse(sentence(
        "is not a closed surface. It has ",
        n_holes == 1 ? "a hole" : sentence(n_holes, " holes, the largest"),
        " near ",
        point_text(center),
        ", whose rim of ",
        largest.size(),
        " vertices passes through ",
        point_text(mesh.vertices[largest[0]]),
        warnings.empty() ? ". Close it in a CAD program or a mesh editor. Only "
                           "a void can be a sheet, if it is wide open." :
                           ". " + warnings[0]));
    }
  } // namespace

  std::vector<Edge> open_edges(const std::vector<Facet> &facets)
  {
    std::vector<Edge> open;
    for_each_edge(facets, [&](const EdgeUse *uses, const std::size_t count) {
      if (count % 2 == 1)
        open.push_back(uses->edge);
    });
    return open;
  }

  void close_surface(const GeometryFile       &file,
                     SurfaceMesh              &mesh,
                     std::vector<std::string> &warnings,
                     const bool                allows_sheets)
  {
    const double gap = mesh.rounding_gap();
    merge_equal_vertices(mesh);
    separate_bodies(mesh);
    std::vector<Edge> open = drop_repeated_facets(mesh.facets);
    for (const auto mend : {merge_close_vertices, split_at_junctions})
      if (!open.empty())
        {
          mend(mesh, open, gap);
          open = drop_repeated_facets(mesh.facets);
        }
    if (!open.empty())
      {
        // Below the first openness a surface is damaged, and below the second
        // it may be.
        constexpr double least_of_sheet = 1, least_if_sure = 4;
        const double     share = openness(mesh);
        if (!allows_sheets || !warnings.empty() || share < least_of_sheet)
          refuse_open_surface(file, mesh, open, warnings);
        if (share < least_if_sure)
          warnings.push_back("The surface in '" + file.path +
                             "' is open near " +
                             point_text(mesh.vertices[open[0].first]) +
                             ", so it is taken as a sheet of no thickness. If "
                             "it is meant to be a body, close it.");
        thicken_open_sheets(mesh);
      }
    if (std::none_of(
          mesh.facets.begin(), mesh.facets.end(), [&](const Facet &facet) {
            return length(area_vector(mesh.corners(facet))) > 0;
          }))
      file.refuse("has no facet with an area.");
  }

  std::vector<std::vector<unsigned int>> orient_sheets(SurfaceMesh &mesh)
  {
    struct Neighbors
    {
      std::array<unsigned int, 3> facet;
      std::array<bool, 3>         disagrees;
      unsigned char               count;
    };
    std::vector<Neighbors> neighbors(mesh.facets.size());
    for_each_edge(mesh.facets,
                  [&](const EdgeUse *uses, const std::size_t count) {
                    if (count == 2)
                      for (unsigned int u = 0; u < 2; ++u)
                        {
                          Neighbors &list        = neighbors[uses[u].facet];
                          list.facet[list.count] = uses[1 - u].facet;
                          list.disagrees[list.count] =
                            uses[0].ascending == uses[1].ascending;
                          ++list.count;
                        }
                  });

    std::vector<std::vector<unsigned int>> sheets;
    std::vector<bool> seen(mesh.facets.size()), turned(mesh.facets.size());
    for (unsigned int seed = 0; seed < mesh.facets.size(); ++seed)
      if (!seen[seed])
        {
          std::vector<unsigned int> &sheet = sheets.emplace_back(1, seed);
          seen[seed]                       = true;
          for (std::size_t i = 0; i < sheet.size(); ++i)
            {
              const Neighbors &list = neighbors[sheet[i]];
              for (unsigned int n = 0; n < list.count; ++n)
                if (const unsigned int next = list.facet[n]; !seen[next])
                  {
                    seen[next]   = true;
                    turned[next] = turned[sheet[i]] != list.disagrees[n];
                    if (turned[next])
                      std::swap(mesh.facets[next][0], mesh.facets[next][1]);
                    sheet.push_back(next);
                  }
            }
        }
    return sheets;
  }

} // namespace Interflux::internal
