#include <interflux/geometry/part_file.h>
#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/geometry/solids/measures.h>
#include <interflux/internal/geometry/solids/solid.h>
#include <interflux/internal/import/solids/solid_source.h>
#include <interflux/problem/exceptions.h>

#include <iomanip>

namespace Interflux
{
  using namespace internal;

  namespace
  {
    bool is_facet_file(const std::string &path)
    {
      const std::string extension = lower_case_extension(path);
      return extension == ".stl" || extension == ".obj";
    }

    /// A line of the listing. A centre on a plane of symmetry is zero but for
    /// the error of the facets, which the size of the part bounds.
    std::string listed(const std::string &label,
                       const std::string &name,
                       const std::string &quantity,
                       Measure            measure,
                       const double       part_size)
    {
      for (double &coordinate : measure.center)
        if (std::abs(coordinate) < 2e-5 * part_size)
          coordinate = 0;
      const auto [x, y, z] = measure.center;
      return sentence(std::setprecision(5),
                      label,
                      name.empty() ? "" : " " + quote(name),
                      ": ",
                      quantity,
                      " ",
                      measure.size,
                      ", centre (",
                      x,
                      ", ",
                      y,
                      ", ",
                      z,
                      ")");
    }
    std::vector<std::string> listing_of(const SolidModel &model)
    {
      const double               size    = model.mesh.bounds().diagonal();
      const std::vector<Measure> volumes = body_measures(model),
                                 areas   = face_measures(model);

      std::map<unsigned int, std::vector<std::string>> faces_of_body;
      for (unsigned int f = 0; f < model.faces.size(); ++f)
        if (const SolidModel::Face &face = model.faces[f]; areas[f].size > 0)
          faces_of_body[model.shells[face.shell].body].push_back(
            listed(sentence("  Face ", face.number),
                   face.name,
                   face.kind + ", area",
                   areas[f],
                   size));

      std::vector<std::string> lines;
      for (const auto &[b, faces] : faces_of_body)
        {
          const SolidModel::Body &body = model.bodies[b];
          lines.push_back(listed(sentence("Solid ", body.number),
                                 body.names.empty() ? "" : body.names[0],
                                 "volume",
                                 volumes[b],
                                 size));
          lines.insert(lines.end(), faces.begin(), faces.end());
        }
      return lines;
    }
  } // namespace

  struct PartFile::Implementation
  {
    Implementation(const std::string &path,
                   const std::string &section,
                   const bool         is_void)
      : file(section + "/File", path)
    {
      if (!has_known_format(path))
        file.refuse("has a name that tells no known format. Give a part as "
                    ".step, .stp, .iges, .igs, .brep, .stl or .obj.");
      source = is_facet_file(path) ? read_facet_source(file, nullptr, is_void) :
                                     read_cad_source(file, is_void);
    }

    Implementation(const Triangles   &triangles,
                   const std::string &section,
                   const bool         is_void)
      : file(section + "/File")
      , source(read_facet_source(file, &triangles, is_void))
    {}

    /// The places of the bodies that one entry of `Solids` stands for.
    std::set<unsigned int> find(const std::string &wanted,
                                const std::string &section) const
    {
      std::set<unsigned int>   found;
      std::vector<std::string> known;
      for (unsigned int b = 0; b < source->bodies.size(); ++b)
        {
          if (wanted == std::to_string(source->bodies[b].number))
            return {b};
          for (const std::string &name : source->bodies[b].names)
            {
              if (lower_case(name) == lower_case(wanted))
                found.insert(b);
              if (std::count(known.begin(), known.end(), name) == 0)
                known.push_back(name);
            }
        }
      if (found.empty())
        throw InputError(
          section + "/Solids",
          sentence(
            "The file '",
            file.path,
            "' has no solid ",
            quote(wanted),
            ". ",
            source->bodies.size() == 1 ?
              "It has only solid 1. " :
              sentence("Its solids are 1 to ", source->bodies.size(), ". "),
            nearest(wanted, known).empty() ?
              "The option --validate lists them." :
              suggest(wanted, known)));
      return found;
    }

    SolidModel model(const std::vector<std::string> &solids,
                     const double                    scale,
                     const std::string              &section) const
    {
      std::set<unsigned int> chosen;
      for (unsigned int b = 0; b < source->bodies.size() && solids.empty(); ++b)
        chosen.insert(b);
      for (const std::string &wanted : solids)
        chosen.merge(find(wanted, section));
      if (!(scale > 0) || !std::isfinite(scale))
        throw InputError(section + "/Scale", "The factor must be above zero.");

      SolidModel   result = source->model(chosen, scale);
      const double size   = result.mesh.bounds().longest_side();
      if (scale != 1 && !(size > 1e-30 && size < 1e30))
        throw InputError(section + "/Scale",
                         sentence("This makes '",
                                  file.path,
                                  "' ",
                                  size,
                                  " across. Choose a factor that brings this "
                                  "between 1e-30 and 1e30."));

      double volume = 0, area = 0;
      for (const Measure &body : body_measures(result))
        volume += body.size;
      for (const Measure &face : face_measures(result))
        area += face.size;
      if (!(volume > 1e-7 * area * size))
        file.refuse("is flat and encloses no volume. Give it a thickness.");

      result.path = file.path;
      result.join_patches();
      return result;
    }

    const GeometryFile           file;
    std::unique_ptr<SolidSource> source;
  };

  PartFile::PartFile(const std::string &path,
                     const std::string &section,
                     const bool         is_void)
    : implementation(
        std::make_shared<const Implementation>(path, section, is_void))
    , section(section)
  {}

  PartFile::PartFile(const Triangles   &triangles,
                     const std::string &section,
                     const bool         is_void)
    : implementation(
        std::make_shared<const Implementation>(triangles, section, is_void))
    , section(section)
  {}

  PartFile PartFile::for_section(const std::string &other) const
  {
    PartFile copy = *this;
    copy.section  = other;
    return copy;
  }

  bool PartFile::has_known_format(const std::string &path)
  {
    static const std::set<std::string> cad = {
      ".step", ".stp", ".iges", ".igs", ".brep"};
    return is_facet_file(path) || cad.count(lower_case_extension(path)) > 0;
  }

  double PartFile::metres() const
  {
    if (!implementation->source->unit)
      throw InputError(section + "/Scale",
                       "The file '" + implementation->file.path +
                         "' records no unit. Give a number, such as 0.001 from "
                         "millimetres to metres.");
    return implementation->source->unit->metres;
  }

  std::string PartFile::unit() const
  {
    return implementation->source->unit ? implementation->source->unit->name :
                                          "";
  }

  FunctionPointer<3> PartFile::region(const std::vector<std::string> &solids,
                                      const double scale) const
  {
    return std::make_shared<const Solid>(
      implementation->model(solids, scale, section));
  }

  std::vector<std::string> PartFile::listing(const double scale) const
  {
    try
      {
        return listing_of(implementation->model({}, scale, section));
      }
    catch (const InputError &)
      {
        // A problem can leave a damaged solid out, and needs the others'
        // numbers for that.
        if (implementation->source->bodies.size() == 1)
          throw;
      }
    std::vector<std::string> lines;
    for (const SolidModel::Body &body : implementation->source->bodies)
      try
        {
          for (std::string &line : listing_of(implementation->model(
                 {std::to_string(body.number)}, scale, section)))
            lines.push_back(std::move(line));
        }
      catch (const InputError &error)
        {
          lines.push_back(sentence("Solid ", body.number, ": ", error.what()));
        }
    return lines;
  }

  const std::vector<std::string> &PartFile::warnings() const
  {
    return implementation->source->warnings;
  }
} // namespace Interflux
