#include <interflux/internal/geometry/surface_solids.h>

#include <boost/pending/disjoint_sets.hpp>

#include <algorithm>
#include <map>

namespace Interflux::internal
{
  namespace
  {
    using Vector = SurfaceMesh::Vector;

    /// A point within a convex polygon, off the lines of symmetry where other
    /// facets' edges run.
    template <typename Corners>
    Vector inner_point(const Corners &corners)
    {
      Vector point = corners[0];
      double total = 1;
      for (std::size_t c = 1; c < corners.size(); ++c)
        {
          const double weight = std::sqrt(static_cast<double>(c + 1));
          total += weight;
          point = moved(point, weight / total, difference(corners[c], point));
        }
      return point;
    }
  } // namespace

  Solids::Solids(SurfaceMesh closed, const Shells &shells)
    : mesh(std::move(closed))
    , tree(mesh)
    , gap(mesh.rounding_gap())
    , shell_of(mesh.facets.size())
  {
    for (unsigned int s = 0; s < shells.size(); ++s)
      for (const unsigned int f : shells[s])
        shell_of[f] = s;
    form_hulls(shells);
    find_self_crossings();
    if (shells.size() > 1)
      {
        find_contacts();
        nest_hulls();
      }
  }

  FacetCutter::Triangle Solids::corners(const unsigned int facet) const
  {
    const auto [a, b, c] = mesh.facets[facet];
    return {mesh.vertices[a], mesh.vertices[b], mesh.vertices[c]};
  }

  void Solids::form_hulls(const Shells &shells)
  {
    // Shells end at edges with more than two facets, and may be open there.
    boost::disjoint_sets_with_storage<>       sets(shells.size());
    std::map<SurfaceMesh::Edge, unsigned int> shell_at;
    for (unsigned int s = 0; s < shells.size() && shells.size() > 1; ++s)
      {
        std::vector<SurfaceMesh::Facet> facets;
        for (const unsigned int f : shells[s])
          facets.push_back(mesh.facets[f]);
        for (const SurfaceMesh::Edge &edge : open_edges(facets))
          sets.union_set(s, shell_at.emplace(edge, s).first->second);
      }

    std::map<std::size_t, unsigned int> numbers;
    for (unsigned int s = 0; s < shells.size(); ++s)
      {
        const auto [entry, is_new] =
          numbers.emplace(sets.find_set(s), hulls.size());
        if (is_new)
          hulls.emplace_back().probe = shells[s][0];
        hull_of.push_back(entry->second);
        ++hulls[entry->second].n_shells;
        unsigned int &probe = hulls[entry->second].probe;
        for (const unsigned int f : shells[s])
          if (length(mesh.area_vector(mesh.facets[f])) >
              length(mesh.area_vector(mesh.facets[probe])))
            probe = f;
      }
  }

  template <typename Visitor>
  FacetCutter Solids::cut(const unsigned int facet, const Visitor &visit) const
  {
    const FacetCutter::Triangle triangle = corners(facet);
    FacetCutter                 cutter(triangle, gap);
    for (const unsigned int other : tree.near(bounds_of(triangle), gap))
      if (shell_of[other] != shell_of[facet])
        {
          if (cutter.add(corners(other)))
            visit(other);
        }
      else if (crosses_itself[shell_of[facet]] && other != facet)
        {
          cutter.add(corners(other));
          cutter.add_outline(corners(other));
        }
    return cutter;
  }

  void Solids::find_self_crossings()
  {
    crosses_itself.resize(hull_of.size());
    for (unsigned int f = 0; f < mesh.facets.size(); ++f)
      if (!crosses_itself[shell_of[f]])
        {
          const FacetCutter facet(corners(f), gap);
          for (const unsigned int other : tree.near(bounds_of(corners(f)), 0))
            if (other > f && shell_of[other] == shell_of[f] &&
                facet.is_pierced_by(corners(other)))
              {
                crosses_itself[shell_of[f]] = true;
                contact                     = inner_point(corners(f));
              }
        }
  }

  void Solids::find_contacts()
  {
    for (unsigned int f = 0; f < mesh.facets.size(); ++f)
      cut(f, [&](const unsigned int other) {
        contact              = inner_point(corners(f));
        const unsigned int a = hull_of[shell_of[f]],
                           b = hull_of[shell_of[other]];
        hulls[a].touched.insert(b);
        hulls[b].touched.insert(a);
        if (a != b)
          hulls[a].contact = hulls[b].contact = contact;
      });
  }

  void Solids::nest_hulls()
  {
    std::vector<Hull *> order;
    for (unsigned int h = 0; h < hulls.size(); ++h)
      {
        for (const unsigned int other :
             hulls_round(inner_point(corners(hulls[h].probe))))
          if (other != h && hulls[h].touched.count(other) == 0)
            hulls[h].containers.push_back(other);
        order.push_back(&hulls[h]);
      }

    // A hull has more containers than any of its containers has.
    std::stable_sort(
      order.begin(), order.end(), [](const Hull *a, const Hull *b) {
        return a->containers.size() < b->containers.size();
      });
    for (Hull *hull : order)
      {
        for (const unsigned int container : hull->containers)
          hull->depth = std::max(hull->depth, hulls[container].depth + 1);
        if (hull->depth % 2 == 1 && hull->contact)
          doubtful_contact = hull->contact;
      }
  }

  std::vector<unsigned int> Solids::hulls_round(const Vector &point) const
  {
    // A shell that passes through itself winds twice round some points. Its
    // facets count by the way they face, which only a single shell defines.
    std::map<unsigned int, int> windings;
    for (const unsigned int f : tree.crossed_by_ray(point))
      {
        const unsigned int hull    = hull_of[shell_of[f]];
        int               &winding = windings[hull];
        if (crosses_itself[shell_of[f]] && hulls[hull].n_shells == 1)
          winding += dot(mesh.area_vector(mesh.facets[f]),
                         FacetTree::ray_direction()) > 0 ?
                       1 :
                       -1;
        else
          winding = 1 - winding;
      }
    std::vector<unsigned int> round;
    for (const auto &[hull, winding] : windings)
      if (winding != 0)
        round.push_back(hull);
    return round;
  }

  bool Solids::encloses(const Vector &point) const
  {
    // The point must be in some body, and in none of that body's cavities.
    const std::vector<unsigned int> round = hulls_round(point);
    return std::any_of(
      round.begin(), round.end(), [&](const unsigned int body) {
        return hulls[body].depth % 2 == 0 &&
               std::none_of(
                 round.begin(), round.end(), [&](const unsigned int h) {
                   const std::vector<unsigned int> &outer = hulls[h].containers;
                   return std::binary_search(outer.begin(), outer.end(), body);
                 });
      });
  }

  std::size_t Solids::n_cavities() const
  {
    return std::count_if(hulls.begin(), hulls.end(), [](const Hull &hull) {
      return hull.depth % 2 == 1;
    });
  }

  int Solids::side(const Vector &point,
                   const Vector &normal,
                   const double  step) const
  {
    return static_cast<int>(encloses(moved(point, -step, normal))) -
           static_cast<int>(encloses(moved(point, step, normal)));
  }

  bool Solids::is_repeated(const unsigned int facet, const Vector &point) const
  {
    const Vector normal = unit(mesh.area_vector(mesh.facets[facet]));
    const std::vector<unsigned int> nearby = tree.near({point, point}, gap);
    return std::any_of(
      nearby.begin(), nearby.end(), [&](const unsigned int other) {
        // Facets that meet at a greater angle cross, and each keeps its part.
        return (shell_of[other] == shell_of[facet] ?
                  crosses_itself[shell_of[facet]] && other < facet :
                  shell_of[other] < shell_of[facet]) &&
               length(cross(normal,
                            unit(mesh.area_vector(mesh.facets[other])))) < 1e-3;
      });
  }

  SurfaceMesh Solids::boundary() const
  {
    if (!contact)
      {
        // Each shell is a hull, and one probe tells which way it faces.
        std::vector<bool> faces_inwards;
        for (const Hull &hull : hulls)
          faces_inwards.push_back(
            side(inner_point(corners(hull.probe)),
                 unit(mesh.area_vector(mesh.facets[hull.probe])),
                 gap / 1e4) < 0);
        SurfaceMesh oriented = mesh;
        for (unsigned int f = 0; f < mesh.facets.size(); ++f)
          if (faces_inwards[hull_of[shell_of[f]]])
            std::swap(oriented.facets[f][0], oriented.facets[f][1]);
        return oriented;
      }

    SurfaceMesh outer;
    for (unsigned int f = 0; f < mesh.facets.size(); ++f)
      for (FacetCutter::Polygon &piece : cut(f, [](unsigned int) {}).pieces())
        {
          const Vector point = inner_point(piece);
          const int    facing =
            side(point, unit(mesh.area_vector(mesh.facets[f])), gap);
          if (facing == 0 || is_repeated(f, point))
            continue;
          if (facing < 0)
            std::reverse(piece.begin(), piece.end());
          const auto first = static_cast<unsigned int>(outer.vertices.size());
          outer.vertices.insert(
            outer.vertices.end(), piece.begin(), piece.end());
          // The direction of a sliver's normal is lost in rounding.
          for (unsigned int c = first + 2; c < outer.vertices.size(); ++c)
            if (length(outer.area_vector({first, c - 1, c})) > gap * gap)
              outer.facets.push_back({first, c - 1, c});
        }
    return outer;
  }
} // namespace Interflux::internal
