#include <interflux/internal/base/disjoint_sets.h>
#include <interflux/internal/geometry/solids/enclosure.h>
#include <interflux/internal/import/solids/facet_repair.h>
#include <interflux/internal/import/solids/facet_shells.h>

namespace Interflux::internal
{
  namespace
  {
    /// A point of a triangle, off the lines of symmetry where other facets'
    /// edges run.
    Coordinates inner_point(const Triangle &triangle)
    {
      const double second = std::sqrt(2.) / 4, third = std::sqrt(3.) / 4;
      return combination(triangle, {1 - second - third, second, third});
    }

    /// The other shells that cross the facets in @p members or come within the
    /// @p gap of their corners, each with such a place.
    std::map<unsigned int, Coordinates>
    touched_shells(const SurfaceMesh               &mesh,
                   const FacetTree                 &tree,
                   const std::vector<unsigned int> &shell_of,
                   const std::vector<unsigned int> &members,
                   const double                     gap)
    {
      std::map<unsigned int, Coordinates> touched;
      for (const unsigned int facet : members)
        for (unsigned int c = 0; c < 3; ++c)
          {
            const Triangle corners = mesh.corners(facet);
            for (const auto &found :
                 {tree.meeting(AlignedBox{corners[c], corners[c]}.grown(gap)),
                  tree.crossed_by({corners[c], corners[(c + 1) % 3]})})
              for (const unsigned int other : found)
                if (shell_of[other] != shell_of[facet])
                  touched.emplace(shell_of[other], corners[c]);
          }
      return touched;
    }
  } // namespace

  FacetShells::FacetShells(SurfaceMesh &mesh, const FacetFile &original)
    : shell_of(mesh.facets.size())
  {
    const auto members = form_shells(mesh);
    if (shells.size() > 1)
      nest_shells(mesh, members);
    number_bodies(mesh, members, original);

    // The normals point out of the material, so that volumes have their sign.
    for (unsigned int s = 0; s < shells.size(); ++s)
      {
        const Coordinates origin = mesh.corners(members[s][0])[0];
        double            volume = 0;
        for (const unsigned int facet : members[s])
          volume += dot(difference(mesh.corners(facet)[0], origin),
                        area_vector(mesh.corners(facet)));
        if ((volume < 0) != shells[s].is_cavity)
          for (const unsigned int facet : members[s])
            std::swap(mesh.facets[facet][0], mesh.facets[facet][1]);
      }
  }

  std::vector<std::vector<unsigned int>>
  FacetShells::form_shells(SurfaceMesh &mesh)
  {
    // Sheets end at edges with more than two facets, and may be open there.
    const auto                                sheets = orient_sheets(mesh);
    DisjointSets                              sets(sheets.size());
    std::map<SurfaceMesh::Edge, unsigned int> sheet_at;
    for (unsigned int s = 0; s < sheets.size() && sheets.size() > 1; ++s)
      {
        std::vector<SurfaceMesh::Facet> facets;
        for (const unsigned int f : sheets[s])
          facets.push_back(mesh.facets[f]);
        for (const SurfaceMesh::Edge &edge : open_edges(facets))
          sets.join(s, sheet_at.emplace(edge, s).first->second);
      }

    std::map<unsigned int, unsigned int>   numbers;
    std::vector<std::vector<unsigned int>> members;
    for (unsigned int s = 0; s < sheets.size(); ++s)
      {
        const auto [entry, is_new] =
          numbers.emplace(sets.root(s), shells.size());
        if (is_new)
          {
            shells.emplace_back();
            members.emplace_back();
          }
        shells[entry->second].is_oriented = is_new;
        for (const unsigned int f : sheets[s])
          members[shell_of[f] = entry->second].push_back(f);
      }
    return members;
  }

  void FacetShells::nest_shells(
    const SurfaceMesh                            &mesh,
    const std::vector<std::vector<unsigned int>> &members)
  {
    const FacetTree tree(mesh);
    const double    gap = mesh.rounding_gap();

    std::vector<std::vector<unsigned int>> round(shells.size());
    bool                                   is_nested = false;
    for (unsigned int s = 0; s < shells.size(); ++s)
      {
        const unsigned int largest =
          *std::max_element(members[s].begin(),
                            members[s].end(),
                            [&](const unsigned int a, const unsigned int b) {
                              return length(area_vector(mesh.corners(a))) <
                                     length(area_vector(mesh.corners(b)));
                            });
        for (const unsigned int other : shells_round(
               inner_point(mesh.corners(largest)),
               mesh,
               tree,
               shells,
               [&](const unsigned int facet) { return shell_of[facet]; }))
          if (other != s)
            round[s].push_back(other);
        is_nested = is_nested || !round[s].empty();
      }
    if (!is_nested)
      return;

    std::vector<std::map<unsigned int, Coordinates>> touched(shells.size());
    for (unsigned int s = 0; s < shells.size(); ++s)
      for (const auto &[other, place] :
           touched_shells(mesh, tree, shell_of, members[s], gap))
        touched[s][other] = touched[other][s] = place;

    std::vector<unsigned int> order(shells.size()), depths(shells.size());
    for (unsigned int s = 0; s < shells.size(); ++s)
      for (const unsigned int other : round[s])
        if (touched[s].count(other) == 0)
          shells[s].containers.push_back(other);

    // A shell has more containers than any of its containers has.
    std::iota(order.begin(), order.end(), 0U);
    std::stable_sort(order.begin(),
                     order.end(),
                     [&](const unsigned int a, const unsigned int b) {
                       return shells[a].containers.size() <
                              shells[b].containers.size();
                     });
    for (const unsigned int s : order)
      {
        for (const unsigned int container : shells[s].containers)
          depths[s] = std::max(depths[s], depths[container] + 1);
        shells[s].is_cavity = depths[s] % 2 == 1;
        if (shells[s].is_cavity && !touched[s].empty())
          doubtful_contact = touched[s].begin()->second;
      }
  }

  void FacetShells::number_bodies(
    const SurfaceMesh                            &mesh,
    const std::vector<std::vector<unsigned int>> &members,
    const FacetFile                              &original)
  {
    const auto sorted = [](Triangle corners) {
      std::sort(corners.begin(), corners.end());
      return corners;
    };
    std::map<Triangle, std::size_t> places;
    for (unsigned int f = 0; f < original.facets.size() && shells.size() > 1;
         ++f)
      places.emplace(sorted(original.corners(f)), f);

    // Bodies may share facets, and mending changes some, so a body's place in
    // the file is the median of its facets' places.
    std::vector<std::pair<std::size_t, unsigned int>> order;
    for (unsigned int s = 0; s < shells.size(); ++s)
      if (!shells[s].is_cavity)
        {
          std::vector<std::size_t> own;
          for (const unsigned int facet : members[s])
            if (const auto found = places.find(sorted(mesh.corners(facet)));
                found != places.end())
              own.push_back(found->second);
          std::sort(own.begin(), own.end());
          order.emplace_back(own.empty() ? 0 : own[own.size() / 2], s);
        }
    std::sort(order.begin(), order.end());

    for (const auto &[place, s] : order)
      {
        shells[s].body = bodies.size();
        bodies.push_back({shells[s].body + 1});
        if (auto name = original.names.upper_bound(place);
            name != original.names.begin() && !(--name)->second.empty())
          bodies.back().names.push_back(name->second);
      }

    // A cavity belongs to the innermost body round it.
    for (SolidModel::Shell &shell : shells)
      if (shell.is_cavity)
        shell.body = shells[*std::max_element(
                              shell.containers.begin(),
                              shell.containers.end(),
                              [&](const unsigned int a, const unsigned int b) {
                                return shells[a].containers.size() <
                                       shells[b].containers.size();
                              })]
                       .body;
  }
} // namespace Interflux::internal
