#include <Interface_EntityIterator.hxx>

#include <StepShape_ConnectedFaceSet.hxx>

#include <Interface_Graph.hxx>

#include <interflux/internal/base/typed_text.h>
#include <interflux/internal/import/solids/cad_file.h>
#include <utility>

#include <BRepBndLib.hxx>
#include <BRepBuilderAPI_Sewing.hxx>
#include <BRepTools.hxx>
#include <BRep_Builder.hxx>
#include <BRep_Tool.hxx>
#include <Bnd_Box.hxx>
#include <IGESControl_Reader.hxx>
#include <IGESData_IGESModel.hxx>
#include <Interface_InterfaceModel.hxx>
#include <STEPCAFControl_Reader.hxx>
#include <ShapeFix_Solid.hxx>
#include <StepRepr_RepresentationItem.hxx>
#include <StepShape_ManifoldSolidBrep.hxx>
#include <TColStd_SequenceOfAsciiString.hxx>
#include <TCollection_HAsciiString.hxx>
#include <TDF_LabelSequence.hxx>
#include <TDataStd_Name.hxx>
#include <TDocStd_Document.hxx>
#include <TopExp_Explorer.hxx>
#include <TopoDS.hxx>
#include <TopoDS_Iterator.hxx>
#include <TransferBRep.hxx>
#include <Transfer_TransientProcess.hxx>
#include <XCAFDoc_DocumentTool.hxx>
#include <XCAFDoc_ShapeTool.hxx>
#include <XSControl_TransferReader.hxx>
#include <XSControl_WorkSession.hxx>

#include <fstream>
#include <regex>

namespace Interflux::internal
{
  namespace
  {
    /// The readers need about twenty times a file's size in memory, and a
    /// minute for this much.
    constexpr std::uint64_t most_cad_bytes = std::uint64_t(1) << 29;

    /// The readers convert all lengths to millimetres.
    constexpr double millimetre = 1e-3;

    /// A unit by the name that a STEP or an IGES file gives it.
    std::optional<SolidSource::Unit> unit_called(const std::string &name)
    {
      static const std::vector<
        std::pair<std::set<std::string>, SolidSource::Unit>>
        units = {{{"nanometre"}, {"nanometres", 1e-9}},
                 {{"micrometre", "micron", "um"}, {"micrometres", 1e-6}},
                 {{"millimetre", "millimeter", "mm"}, {"millimetres", 1e-3}},
                 {{"centimetre", "centimeter", "cm"}, {"centimetres", 1e-2}},
                 {{"decimetre"}, {"decimetres", 0.1}},
                 {{"metre", "meter", "m"}, {"metres", 1}},
                 {{"kilometre", "km"}, {"kilometres", 1e3}},
                 {{"uin"}, {"microinches", 2.54e-8}},
                 {{"mil", "thou"}, {"mils", 2.54e-5}},
                 {{"inch", "inches", "in"}, {"inches", 0.0254}},
                 {{"foot", "feet", "ft"}, {"feet", 0.3048}}};
      for (const auto &[spellings, unit] : units)
        if (spellings.count(lower_case(name)) > 0)
          return unit;
      return {};
    }

    /// Whether a name is the user's, and not one that an exporter fills in.
    bool is_meant(const std::string &name)
    {
      return !name.empty() && lower_case(name) != "none" && name != "SOLID" &&
             name != "COMPOUND" && name.rfind("=>", 0) != 0 &&
             name.rfind("Open CASCADE STEP translator", 0) != 0 &&
             name.find_first_not_of("0123456789") != std::string::npos;
    }

    class CadReader
    {
    public:
      CadReader(const GeometryFile        &file,
                Message_ProgressIndicator &deadline,
                CadFile                   &result)
        : file(file)
        , deadline(deadline)
        , result(result)
        , loose_faces(result.open_shells)
      {}

      void read(const bool allows_sheets)
      {
        const std::string extension = lower_case_extension(file.path);
        if (extension == ".brep")
          read_brep();
        else if (extension == ".iges" || extension == ".igs")
          read_iges();
        else
          read_step();

        sew(loose_faces, {});
        if (allows_sheets && result.solids.empty() && !loose_faces.empty())
          return;
        if (!loose_faces.empty() && result.solids.empty())
          file.refuse("has no closed solid. Its faces make an open shell, with "
                      "a free edge near " +
                      point_text(free_edge) +
                      ". Close it in a CAD program, and export it as a solid.");
        if (result.solids.empty())
          file.refuse("holds no solid. Export the part as a solid.");
        if (!loose_faces.empty())
          result.warnings.push_back(
            "In '" + file.path +
            "', faces that enclose nothing are left out. One has a free edge "
            "near " +
            point_text(free_edge) +
            ". If they are meant as a solid, close it in a CAD program.");
      }

    private:
      using Names = std::vector<std::string>;

      void set_unit(const std::string &name)
      {
        // Whatever the unit is called, the reader has converted it.
        result.unit = unit_called(name).value_or(
          SolidSource::Unit{"millimetres", millimetre});
        result.to_file_unit = millimetre / result.unit->metres;
      }

      void read_brep()
      {
        if (file.head(200).find("CASCADE Topology V") == std::string::npos)
          file.refuse("is not a BREP file in OpenCASCADE's text format. Export "
                      "it again, or as STEP.");
        std::ifstream stream(file.path);
        stream.exceptions(std::ios::failbit | std::ios::badbit);
        TopoDS_Shape shape;
        BRepTools::Read(shape, stream, BRep_Builder(), deadline.Start());
        if (shape.IsNull())
          file.refuse("is damaged or truncated. Export it again.");
        BRepTools::Clean(shape);
        add(shape, {});
      }

      void read_iges()
      {
        // The reader takes what there is of a truncated file. A whole one ends
        // with a line that counts its sections.
        std::string tail(std::min<std::uint64_t>(file.size, 400), ' ');
        file.read(file.size - tail.size(), tail.size(), tail.data());
        IGESControl_Reader reader;
        if (!std::regex_search(
              tail, std::regex("S *[0-9]+G *[0-9]+D *[0-9]+P *[0-9]+")) ||
            reader.ReadFile(file.path.c_str()) != IFSelect_RetDone ||
            reader.TransferRoots(deadline.Start()) == 0)
          file.refuse("is damaged or truncated, or is not an IGES file. Export "
                      "it again.");
        const auto name = reader.IGESModel()->GlobalSection().UnitName();
        set_unit(name.IsNull() ? "" : name->ToCString());
        add(reader.OneShape(), {});
      }

      void read_step()
      {
        STEPCAFControl_Reader reader;
        reader.SetColorMode(false);
        reader.SetLayerMode(false);
        reader.SetPropsMode(false);
        reader.SetGDTMode(false);
        reader.SetViewMode(false);
        if (reader.ReadFile(file.path.c_str()) != IFSelect_RetDone)
          file.refuse(
            "is damaged or truncated, or is not a STEP file. Export it again.");
        check_records(*reader.ChangeReader().WS());
        Handle(TDocStd_Document) document = new TDocStd_Document("XCAF");
        if (!reader.Transfer(document, deadline.Start()))
          file.refuse(
            "holds no solid, or is damaged. Export the part again as a solid.");

        TColStd_SequenceOfAsciiString lengths, angles, solid_angles;
        reader.ChangeReader().FileUnits(lengths, angles, solid_angles);
        set_unit(lengths.IsEmpty() ? "" : lengths.First().ToCString());
        read_items(*reader.ChangeReader().WS());

        TDF_LabelSequence roots;
        XCAFDoc_DocumentTool::ShapeTool(document->Main())->GetFreeShapes(roots);
        for (const TDF_Label &root : roots)
          add_product(root, {}, {});
      }

      /// Refuse a STEP file in which a record that a solid needs cannot be
      /// read. Faults in others, such as colours, are common and do no harm.
      void check_records(XSControl_WorkSession &session) const
      {
        const Interface_InterfaceModel         &model = *session.Model();
        const Interface_Graph                  &graph = session.Graph();
        std::vector<Handle(Standard_Transient)> pending;
        std::vector<bool>                       is_seen(model.NbEntities() + 1);
        for (int k = 1; k <= model.NbEntities(); ++k)
          if (model.Value(k)->IsKind(
                STANDARD_TYPE(StepShape_ManifoldSolidBrep)) ||
              model.Value(k)->IsKind(STANDARD_TYPE(StepShape_ConnectedFaceSet)))
            pending.push_back(model.Value(k));
        while (!pending.empty())
          {
            const Handle(Standard_Transient) record = pending.back();
            const int number                        = model.Number(record);
            pending.pop_back();
            if (is_seen[number])
              continue;
            is_seen[number] = true;
            if (model.IsErrorEntity(number) || model.IsUnknownEntity(number))
              file.refuse(sentence("is damaged: its record ",
                                   model.StringLabel(record)->ToCString(),
                                   ", or one that this refers to, cannot be "
                                   "read. Export it again."));
            for (Interface_EntityIterator next = graph.Shareds(record);
                 next.More();
                 next.Next())
              pending.push_back(next.Value());
          }
      }

      /// Take the names of solids and faces, and refuse a file that loses a
      /// solid.
      void read_items(const XSControl_WorkSession &session)
      {
        const auto &process = session.TransferReader()->TransientProcess();
        for (int k = 1; k <= process->NbMapped(); ++k)
          if (const auto item = Handle(StepRepr_RepresentationItem)::DownCast(
                process->Mapped(k)))
            {
              const TopoDS_Shape shape =
                TransferBRep::ShapeResult(process, item);
              if (shape.IsNull() &&
                  item->IsKind(STANDARD_TYPE(StepShape_ManifoldSolidBrep)))
                file.refuse("is damaged: one of its solids cannot be built. "
                            "Export it again.");
              if (!shape.IsNull() && !item->Name().IsNull() &&
                  is_meant(trimmed(item->Name()->ToCString())))
                result.item_names[shape.TShape().get()] =
                  trimmed(item->Name()->ToCString());
            }
      }

      /// Add the solids of a part, of an assembly, or of a placement of either.
      void add_product(const TDF_Label       &label,
                       const TopLoc_Location &place,
                       Names                  names)
      {
        if (Handle(TDataStd_Name) attribute;
            label.FindAttribute(TDataStd_Name::GetID(), attribute))
          if (const std::string name =
                trimmed(TCollection_AsciiString(attribute->Get()).ToCString());
              is_meant(name))
            names.insert(names.begin(), name);

        TDF_LabelSequence components;
        if (TDF_Label product;
            XCAFDoc_ShapeTool::GetReferredShape(label, product))
          add_product(
            product, place * XCAFDoc_ShapeTool::GetLocation(label), names);
        else if (XCAFDoc_ShapeTool::GetComponents(label, components))
          for (const TDF_Label &component : components)
            add_product(component, place, names);
        else
          add(XCAFDoc_ShapeTool::GetShape(label).Moved(place), names);
      }

      void add(const TopoDS_Shape &shape, const Names &names)
      {
        std::vector<TopoDS_Shape> faces;
        collect(shape, names, faces);
        sew(faces, names);
        loose_faces.insert(loose_faces.end(), faces.begin(), faces.end());
      }

      /// Faces are sewn within the smallest group that closes them, since
      /// bodies that touch would otherwise be sewn to each other.
      void collect(const TopoDS_Shape        &shape,
                   Names                      names,
                   std::vector<TopoDS_Shape> &faces)
      {
        if (shape.ShapeType() == TopAbs_SOLID)
          {
            if (const auto own = result.item_names.find(shape.TShape().get());
                own != result.item_names.end())
              names.insert(names.begin() + (names.empty() ? 0 : 1),
                           own->second);
            result.solids.push_back({shape, std::move(names)});
          }
        else if (shape.ShapeType() == TopAbs_FACE ||
                 shape.ShapeType() == TopAbs_SHELL)
          faces.push_back(shape);
        else if (shape.ShapeType() < TopAbs_SOLID)
          {
            std::vector<TopoDS_Shape> group;
            for (TopoDS_Iterator member(shape); member.More(); member.Next())
              collect(member.Value(), names, group);
            sew(group, names);
            faces.insert(faces.end(), group.begin(), group.end());
          }
      }

      /// Make solids of the closed shells among some @p faces, and leave the
      /// rest.
      void sew(std::vector<TopoDS_Shape> &faces, const Names &names)
      {
        if (faces.empty())
          return;
        Bnd_Box box;
        for (const TopoDS_Shape &face : faces)
          BRepBndLib::Add(face, box);
        if (box.IsVoid() || box.IsOpen())
          file.refuse(
            "has a face without a border. Export the part as a solid.");
        // As in a surface of facets, gaps below 1e-5 of the diagonal are
        // mended.
        BRepBuilderAPI_Sewing sewing(1e-5 * std::sqrt(box.SquareExtent()));
        for (const TopoDS_Shape &face : std::exchange(faces, {}))
          sewing.Add(face);
        sewing.Perform(deadline.Start());
        if (sewing.NbFreeEdges() > 0)
          {
            const gp_Pnt point = BRep_Tool::Pnt(TopoDS::Vertex(
              TopExp_Explorer(sewing.FreeEdge(1), TopAbs_VERTEX).Current()));
            free_edge =
              scaled(result.to_file_unit, {point.X(), point.Y(), point.Z()});
          }

        const BRep_Builder builder;
        TopoDS_Solid       closed;
        builder.MakeSolid(closed);
        const auto sort_shell = [&](const TopoDS_Shape &shell) {
          if (BRep_Tool::IsClosed(shell))
            builder.Add(closed, shell);
          else
            faces.push_back(shell);
        };
        for (TopExp_Explorer shell(sewing.SewedShape(), TopAbs_SHELL);
             shell.More();
             shell.Next())
          sort_shell(shell.Current());
        for (TopExp_Explorer face(
               sewing.SewedShape(), TopAbs_FACE, TopAbs_SHELL);
             face.More();
             face.Next())
          {
            TopoDS_Shell shell;
            builder.MakeShell(shell);
            builder.Add(shell, face.Current());
            sort_shell(shell);
          }
        if (closed.NbChildren() == 0)
          return;

        // This turns the shells outwards, and makes cavities of those within
        // others.
        ShapeFix_Solid nesting(closed);
        nesting.Perform();
        for (TopExp_Explorer solid(nesting.Shape(), TopAbs_SOLID); solid.More();
             solid.Next())
          result.solids.push_back({solid.Current(), names});
      }

      const GeometryFile        &file;
      Message_ProgressIndicator &deadline;
      CadFile                   &result;
      std::vector<TopoDS_Shape> &loose_faces;
      Coordinates                free_edge{};
    };
  } // namespace

  CadFile::CadFile(const GeometryFile &file, const bool allows_sheets)
  {
    if (file.size > most_cad_bytes)
      file.refuse(sentence("has ",
                           file.size,
                           " bytes; the limit is 512 MiB. Export only the "
                           "solids that the problem needs."));
    file.require_memory(20. * static_cast<double>(file.size));
    with_open_cascade(file, [&](Message_ProgressIndicator &deadline) {
      CadReader(file, deadline, *this).read(allows_sheets);
    });
  }
} // namespace Interflux::internal
