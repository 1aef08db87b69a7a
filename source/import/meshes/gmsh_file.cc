#include <interflux/internal/base/encoding.h>
#include <interflux/internal/import/meshes/gmsh_file.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <cstring>
#include <unordered_map>

namespace Interflux::internal
{
  namespace
  {
    struct ElementType
    {
      unsigned int dimension, n_corners, n_nodes;
    };

    /// The elements of one shape, of all orders, complete or not.
    struct Shape
    {
      unsigned int                dimension, n_corners;
      std::map<int, unsigned int> n_nodes; ///< By Gmsh's number for the type.
    };

    // clang-format off
    const std::vector<Shape> shapes = {
      {0, 1, {{15, 1}}},
      {1, 2, {{1, 2}, {8, 3}, {26, 4}, {27, 5}, {28, 6}, {62, 7}, {63, 8},
        {64, 9}, {65, 10}, {66, 11}}},
      {2, 3, {{2, 3}, {9, 6}, {20, 9}, {21, 10}, {22, 12}, {23, 15}, {24, 15},
        {25, 21}, {42, 28}, {43, 36}, {44, 45}, {45, 55}, {46, 66}, {52, 18},
        {53, 21}, {54, 24}, {55, 27}, {56, 30}}},
      {2, 4, {{3, 4}, {10, 9}, {16, 8}, {36, 16}, {37, 25}, {38, 36}, {39, 12},
        {40, 16}, {41, 20}, {47, 49}, {48, 64}, {49, 81}, {50, 100}, {51, 121},
        {57, 24}, {58, 28}, {59, 32}, {60, 36}, {61, 40}}},
      {3, 4, {{4, 4}, {11, 10}, {29, 20}, {30, 35}, {31, 56}, {32, 22},
        {33, 28}, {71, 84}, {72, 120}, {73, 165}, {74, 220}, {75, 286},
        {79, 34}, {80, 40}, {81, 46}, {82, 52}, {83, 58}, {137, 16}}},
      {3, 5, {{7, 5}, {14, 14}, {19, 13}, {118, 30}, {119, 55}, {120, 91},
        {121, 140}, {122, 204}, {123, 285}, {124, 385}, {125, 21}, {126, 29},
        {127, 37}, {128, 45}, {129, 53}, {130, 61}, {131, 69}}},
      {3, 6, {{6, 6}, {13, 18}, {18, 15}, {90, 40}, {91, 75}, {106, 126},
        {107, 196}, {108, 288}, {109, 405}, {110, 550}, {111, 24}, {112, 33},
        {113, 42}, {114, 51}, {115, 60}, {116, 69}, {117, 78}}},
      {3, 8, {{5, 8}, {12, 27}, {17, 20}, {92, 64}, {93, 125}, {94, 216},
        {95, 343}, {96, 512}, {97, 729}, {98, 1000}, {99, 32}, {100, 44},
        {101, 56}, {102, 68}, {103, 80}, {104, 92}, {105, 104}}},
    };
    // clang-format on

    bool is_blank(const char c)
    {
      return static_cast<unsigned char>(c) <= ' ';
    }

    /// Reads words and numbers, and says where the file goes wrong.
    class Scanner
    {
    public:
      explicit Scanner(const GeometryFile &file)
        : file(file)
        , text(file.contents())
      {
        // A binary mesh starts like this, and only its names are text.
        if (text.compare(0, 11, "$MeshFormat") != 0)
          text = decode_text(text);
      }

      /// The next word, or nothing at the end of the file.
      std::string_view word()
      {
        while (position < text.size() && is_blank(text[position]))
          ++position;
        const std::size_t start = position;
        while (position < text.size() && !is_blank(text[position]))
          ++position;
        return std::string_view(text).substr(start, position - start);
      }

      /// What remains of the line. Binary data start after it.
      std::string_view rest_of_line()
      {
        const std::size_t start = position;
        position = std::min(text.find_first_of(binary ? "\n" : "\r\n", start),
                            text.size() - 1) +
                   1;
        return std::string_view(text).substr(start, position - start);
      }

      /// A number that is text in any file.
      template <typename Number>
      Number written()
      {
        std::string_view digits = word();
        if (digits.empty())
          refuse("it ends early");
        if (digits[0] == '+')
          digits.remove_prefix(1);
        Number      number = 0;
        const char *last   = digits.data() + digits.size();
        if (const auto [end, error] =
              std::from_chars(digits.data(), last, number);
            error != std::errc() || end != last)
          refuse("a number was expected, not " + excerpt(digits));
        return number;
      }

      /// A number that is binary in a binary file.
      template <typename Number>
      Number next()
      {
        if (!binary)
          return written<Number>();
        if (text.size() - position < sizeof(Number))
          refuse("it ends early");
        Number number;
        std::memcpy(&number, &text[position], sizeof(Number));
        position += sizeof(Number);
        return number;
      }

      /// Pass over some numbers.
      template <typename Number>
      void skip(const std::uint64_t count)
      {
        for (std::uint64_t i = 0; i < count; ++i)
          next<Number>();
      }

      /// Refuse a count of items that the rest of the file cannot hold.
      std::uint64_t plausible(const std::uint64_t count) const
      {
        if (count > text.size() - position)
          refuse(sentence(
            "it announces ", count, " entries and is too short for them"));
        return count;
      }

      void expect(const std::string &marker)
      {
        if (const std::string_view found = word(); found != marker)
          refuse(marker + " was expected, not " +
                 (found.empty() ? "the end" : excerpt(found)));
      }

      void skip_to(const std::string &marker)
      {
        const std::size_t found = text.find(marker, position);
        if (found == std::string::npos)
          refuse(excerpt(marker) + " is missing");
        position = found;
      }

      [[noreturn]] void refuse(const std::string &cause) const
      {
        file.refuse(sentence(
          "is damaged or truncated at ",
          binary ?
            sentence("byte ", position) :
            sentence("line ",
                     1 + std::count(text.data(), text.data() + position, '\n')),
          ": ",
          cause,
          ". Save the mesh again."));
      }

      const GeometryFile &file;
      bool                binary = false;

    private:
      std::string text;
      std::size_t position = 0;
    };

    class Parser
    {
    public:
      explicit Parser(const GeometryFile &file)
        : in(file)
      {}

      GmshMesh parse()
      {
        for (std::string_view word = in.word(); !word.empty(); word = in.word())
          {
            // Gmsh too passes over anything between sections.
            const std::string section(word.substr(1));
            in.rest_of_line();
            if (word[0] != '$')
              continue;

            if (section == "MeshFormat")
              read_format();
            else if (section == "PhysicalNames")
              read_names();
            else if (section == "Entities" && has_blocks)
              read_entities();
            else if (section == "Nodes")
              has_blocks ? read_node_blocks() : read_node_list();
            else if (section == "Elements")
              has_blocks ? read_element_blocks() : read_element_list();
            else if (section == "PartitionedEntities")
              in.file.refuse(
                "is partitioned. Save it without Gmsh's -part option; it is "
                "divided among the ranks as it is read.");
            else if (section == "ParametricNodes")
              in.file.refuse(
                "has parametric nodes. Save it with Mesh.SaveParametric = 0.");
            else if (section == "Periodic")
              {
                mesh.periodic =
                  (has_blocks ? in.next<Size>() : in.written<Size>()) > 0;
                in.skip_to("$EndPeriodic");
              }
            else
              in.skip_to("$End" + section);
            in.expect("$End" + section);
          }
        return std::move(mesh);
      }

    private:
      using Size = std::uint64_t;

      void read_format()
      {
        const auto version = in.written<double>();
        has_blocks         = version == 4.1;
        if (!has_blocks && !(version >= 2 && version < 3))
          in.file.refuse(
            sentence("has Gmsh's format ",
                     version,
                     ". Save it with -format msh41 or -format msh22."));
        in.binary            = in.written<int>() != 0;
        const auto word_size = in.written<int>();
        if (in.binary)
          {
            in.rest_of_line();
            if (word_size != 8 || in.next<int>() != 1)
              in.file.refuse("is binary, and damaged or from another kind of "
                             "machine. Save it with Mesh.Binary = 0.");
          }
      }

      unsigned int checked_dimension(const int dimension) const
      {
        if (dimension < 0 || dimension > 3)
          in.refuse(sentence(dimension, " is not a dimension"));
        return dimension;
      }

      /// The sign of a physical tag gives only an orientation.
      static unsigned int group_number(const int tag)
      {
        return static_cast<unsigned int>(std::abs(static_cast<long>(tag)));
      }

      void read_names()
      {
        for (Size n = in.plausible(in.written<Size>()); n > 0; --n)
          {
            const unsigned int dimension = checked_dimension(in.written<int>());
            const unsigned int group     = group_number(in.written<int>());
            const std::string_view line  = in.rest_of_line();
            const std::size_t first = line.find('"'), last = line.rfind('"');
            if (first == last)
              in.refuse("a physical name needs double quotes");
            if (last > first + 1)
              mesh.names[dimension][group] = decode_text(
                std::string(line.substr(first + 1, last - first - 1)));
          }
      }

      void read_entities()
      {
        std::array<Size, 4> counts;
        for (Size &count : counts)
          count = in.plausible(in.next<Size>());
        for (unsigned int dimension = 0; dimension < 4; ++dimension)
          for (Size n = counts[dimension]; n > 0; --n)
            {
              std::vector<unsigned int> &groups =
                entity_groups[dimension][in.next<int>()];
              // A point or a bounding box, whose text may overflow a double.
              for (int i = 0; i < (dimension == 0 ? 3 : 6); ++i)
                in.binary ? in.skip<double>(1) : void(in.word());
              const Size n_groups = in.next<Size>();
              if (n_groups > 100)
                in.refuse("an entity is in more than 100 physical groups");
              for (Size g = 0; g < n_groups; ++g)
                groups.push_back(group_number(in.next<int>()));
              if (dimension > 0)
                in.skip<int>(in.plausible(in.next<Size>()));
            }
      }

      void read_node(const Size tag)
      {
        std::array<double, 3> point;
        for (double &coordinate : point)
          if (coordinate = in.next<double>(); !std::isfinite(coordinate))
            in.refuse(sentence("node ", tag, " is not finite"));
        if (!node_index.emplace(tag, mesh.nodes.size()).second)
          in.refuse(sentence("node ", tag, " is defined twice"));
        mesh.nodes.push_back(point);
      }

      void read_node_list()
      {
        const Size count = in.plausible(in.written<Size>());
        in.rest_of_line();
        for (Size n = 0; n < count; ++n)
          read_node(in.next<unsigned int>());
      }

      void read_node_blocks()
      {
        const Size n_blocks = in.plausible(in.next<Size>());
        in.skip<Size>(3);
        for (Size block = 0; block < n_blocks; ++block)
          {
            const unsigned int dimension = checked_dimension(in.next<int>());
            in.skip<int>(1);
            const bool        parametric = in.next<int>() != 0;
            std::vector<Size> tags;
            for (Size n = in.plausible(in.next<Size>()); n > 0; --n)
              tags.push_back(in.next<Size>());
            for (const Size tag : tags)
              {
                read_node(tag);
                in.skip<double>(parametric ? dimension : 0);
              }
          }
      }

      ElementType element_type(const int number) const
      {
        for (const Shape &shape : shapes)
          if (const auto found = shape.n_nodes.find(number);
              found != shape.n_nodes.end())
            return {shape.dimension, shape.n_corners, found->second};
        in.file.refuse(sentence("has elements of Gmsh's type ",
                                number,
                                ". Mesh it with Mesh.ElementOrder = 1."));
      }

      template <typename NodeTag>
      void read_element(const ElementType        &type,
                        const Size                tag,
                        std::vector<unsigned int> groups)
      {
        GmshElement element{tag, {}, std::move(groups)};
        for (unsigned int c = 0; c < type.n_corners; ++c)
          {
            const auto node  = in.next<NodeTag>();
            const auto found = node_index.find(node);
            if (found == node_index.end())
              in.refuse(sentence("element ",
                                 tag,
                                 " uses node ",
                                 node,
                                 ", which is not defined"));
            element.corners.push_back(found->second);
          }
        in.skip<NodeTag>(type.n_nodes - type.n_corners);
        mesh.high_order = mesh.high_order || type.n_nodes > type.n_corners;
        mesh.elements[type.dimension].push_back(std::move(element));
      }

      Size checked_element_count(const Size count) const
      {
        // Faces on the boundary are elements too.
        if (in.plausible(count) > 2 * most_gmsh_cells)
          in.file.refuse(sentence("has ",
                                  count,
                                  " elements; the limit is ",
                                  most_gmsh_cells,
                                  " cells. Mesh it more coarsely."));
        return count;
      }

      void read_element_list()
      {
        const Size count = checked_element_count(in.written<Size>());
        in.rest_of_line();
        // A binary file gives the type and the number of tags once per run.
        int          type   = 0;
        unsigned int n_tags = 0, left_in_run = 0;
        for (Size n = 0; n < count; ++n)
          {
            if (in.binary && left_in_run-- == 0)
              {
                type        = in.next<int>();
                left_in_run = in.next<unsigned int>() - 1;
                n_tags      = in.next<unsigned int>();
              }
            const Size tag = in.next<unsigned int>();
            if (!in.binary)
              {
                type   = in.next<int>();
                n_tags = in.next<unsigned int>();
              }
            std::vector<unsigned int> groups;
            if (n_tags > 0)
              {
                if (const int group = in.next<int>(); group != 0)
                  groups.push_back(group_number(group));
                in.skip<int>(in.plausible(n_tags - 1));
              }
            read_element<unsigned int>(
              element_type(type), tag, std::move(groups));
          }
      }

      void read_element_blocks()
      {
        const Size n_blocks = in.plausible(in.next<Size>());
        checked_element_count(in.next<Size>());
        in.skip<Size>(2);
        for (Size block = 0; block < n_blocks; ++block)
          {
            const unsigned int dimension = checked_dimension(in.next<int>());
            const auto       &groups = entity_groups[dimension][in.next<int>()];
            const ElementType type   = element_type(in.next<int>());
            for (Size n = checked_element_count(in.next<Size>()); n > 0; --n)
              read_element<Size>(type, in.next<Size>(), groups);
          }
      }

      Scanner  in;
      GmshMesh mesh;
      bool     has_blocks = false; ///< Format 4.1 rather than 2.2.
      std::unordered_map<Size, unsigned int>                  node_index;
      std::array<std::map<int, std::vector<unsigned int>>, 4> entity_groups;
    };
  } // namespace

  GmshMesh parse_gmsh(const GeometryFile &file)
  {
    if (decode_text(file.head(65536)).find("$MeshFormat") == std::string::npos)
      file.refuse(
        "is not a Gmsh mesh: it does not start with $MeshFormat. Make one with "
        "'gmsh -2 FILE.geo -format msh41', or -3 in three dimensions.");
    return Parser(file).parse();
  }
} // namespace Interflux::internal
